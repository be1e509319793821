import type { Sink } from '../../../../actors/contracts/sink.ts';
import { ConnectorFault, type Finding } from '../fault.ts';
import { within } from '../patience.ts';
import { RecordCounts } from '../record-counts.ts';
import { textOf } from '../value-text.ts';
import { checkDestination, checkIsSink, type SinkDestination, type SinkSetup } from './destination.ts';

/** One trial's destination, and the deadline on every call that reaches it. */
export class Site {
  readonly setup: SinkSetup;
  readonly #trial: string;
  readonly #destination: SinkDestination<unknown>;
  #isClosed = false;

  static async open(setup: SinkSetup, trial: string): Promise<Site> {
    const destination = await setup.makeDestination();
    checkDestination(destination);
    return new Site(setup, trial, destination);
  }

  private constructor(setup: SinkSetup, trial: string, destination: SinkDestination<unknown>) {
    this.setup = setup;
    this.#trial = trial;
    this.#destination = destination;
  }

  /** Closes this one first: two destinations may be the same table, emptied. */
  async next(): Promise<Site> {
    await this.close();
    return Site.open(this.setup, this.#trial);
  }

  fault(finding: Finding): ConnectorFault {
    return new ConnectorFault(this.#trial, finding);
  }

  inTime<R>(method: string, call: () => R | Promise<R>): Promise<R> {
    const { timeoutMs } = this.setup;
    return within(timeoutMs, call, () =>
      this.fault({
        code: 'SINK_NEVER_RETURNS',
        what: `${method}() did not return within ${timeoutMs} ms.`,
        advice:
          'Look for a promise that never settles, or a lock that another writer or an earlier call still holds. ' +
          'If the sink is only slow, raise the timeout option.',
      }),
    );
  }

  async createSink(): Promise<Sink<unknown>> {
    const sink = await this.inTime('createSink', () => this.#destination.createSink());
    checkIsSink(sink);
    return sink;
  }

  async readCommitted(): Promise<RecordCounts> {
    const records = await this.inTime('readCommitted', () => this.#destination.readCommitted());
    return new RecordCounts(Array.from(records, (record) => textOf(record)));
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    await this.inTime("The destination's close", () => this.#destination.close?.());
  }
}

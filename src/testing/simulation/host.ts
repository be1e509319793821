import { InProcessHost } from '../../../actors/hosts/in-process-host.ts';
import { toFailure } from '../../../actors/runtime/failures.ts';
import type { Deployment } from '../../../actors/reader/reader-attempt.ts';
import type { Runtime } from '../../../actors/runtime/runtime.ts';
import { addresses, fromReader, toReader } from '../../../machines/mail.ts';
import type { ReaderIdentity } from '../../../machines/messages.ts';
import { InjectedError } from './world.ts';

/** A host that, like a cluster, may declare a reader dead while it still runs and its mail is still on the way. */
export class SimulatedHost extends InProcessHost {
  /** The latest attempt of each reader. */
  readonly attempts = new Map<string, ReaderIdentity>();
  readonly #runtime: Runtime;
  /** How long each of these attempts will live, by address. */
  readonly #doomed = new Map<string, number>();

  constructor(runtime: Runtime) {
    super(runtime, 'simulated');
    this.#runtime = runtime;
  }

  override deploy(deployment: Deployment): void {
    const { identity } = deployment;
    this.attempts.set(`${identity.sourceName}/${identity.subtaskId}`, identity);
    super.deploy(deployment);
    const lifeMs = this.#doomed.get(addresses.reader(identity));
    if (lifeMs !== undefined) this.#runtime.setTimer(lifeMs, () => this.declareDead(identity, 0));
  }

  doomSuccessor(reader: ReaderIdentity, lifeMs: number): void {
    this.#doomed.set(addresses.reader({ ...reader, attempt: reader.attempt + 1 }), lifeMs);
  }

  declareDead(reader: ReaderIdentity, livesOnMs: number): void {
    const { postOffice } = this.#runtime;
    const from = `host of ${addresses.reader(reader)}`;
    const failure = toFailure(new InjectedError('readerDies'));
    postOffice.send(from, fromReader(reader, { type: 'reader.failed', failure }));
    postOffice.send(from, fromReader(reader, { type: 'reader.closed' }));
    this.#runtime.setTimer(livesOnMs, () => postOffice.send(from, toReader(reader, { type: 'close' })));
  }
}

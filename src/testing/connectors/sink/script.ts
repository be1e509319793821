import { Codec } from '../../../../actors/serialization/codec.ts';
import { messageOf } from '../../../../actors/contracts/errors.ts';
import type { Sink, SinkContext, SinkWriter, WriterIdentity } from '../../../../actors/contracts/sink.ts';
import type { Encoded } from '../../../../machines/checkpoint.ts';
import { ConnectorFault, type Finding, withoutFullStop } from '../fault.ts';
import { describeMismatch, mismatchOf, RecordCounts } from '../record-counts.ts';
import { lossInRoundTrip, SERIALIZER_ADVICE } from '../round-trip.ts';
import { textOf } from '../value-text.ts';
import type { Site } from './site.ts';

/** The sink of one process. */
export interface Owner {
  readonly sink: Sink<unknown>;
  readonly context: SinkContext;
  close(): Promise<void>;
}

export interface Writer {
  readonly owner: Owner;
  readonly identity: WriterIdentity;
  readonly writer: SinkWriter<unknown, unknown>;
  /** The texts of what it was given since it last prepared. */
  readonly unprepared: string[];
  close(): Promise<void>;
}

/** What one call of `prepare` gave, as a checkpoint would hold it. */
export interface Part {
  readonly value: Encoded | undefined;
  readonly texts: readonly string[];
}

/** Plays the runtime's side of the sink contract, one call at a time. */
export class Script {
  site: Site;
  /** What a wrong result or an error means from here on. */
  suspicion: Finding = {
    code: 'SINK_FAILED',
    what: 'The sink fails in ordinary use.',
    advice: "See this error's cause.",
  };
  readonly #jobId = crypto.randomUUID();
  readonly #toClose: (() => Promise<void>)[] = [];
  readonly #written = new Set<string>();
  #nextRecord = 0;
  #lostClass: string | undefined;

  constructor(site: Site) {
    this.site = site;
  }

  /** A sink object that is never opened, as on a worker thread. */
  async copy(epoch: number): Promise<Owner> {
    const sink = await this.site.createSink();
    const ending = new AbortController();
    const context = { jobId: this.#jobId, epoch, signal: ending.signal, warn: () => undefined };
    return { sink, context, close: this.#closer(ending, "The sink's close", () => sink.close?.()) };
  }

  async start(epoch: number): Promise<Owner> {
    const owner = await this.copy(epoch);
    await this.#call('open', () => owner.sink.open?.(owner.context));
    return owner;
  }

  async writer(owner: Owner, place: Partial<WriterIdentity> = {}): Promise<Writer> {
    const identity = { epoch: owner.context.epoch, sourceName: 'source', subtaskId: 0, attempt: 0, ...place };
    const ending = new AbortController();
    const context = { ...owner.context, ...identity, signal: ending.signal };
    const writer = await this.#call('createWriter', () => owner.sink.createWriter(context));
    const close = this.#closer(ending, "A writer's close", () => writer.close?.());
    return { owner, identity, writer, unprepared: [], close };
  }

  async write({ writer, unprepared, identity }: Writer, count = 1): Promise<void> {
    const records = this.site.setup.records.slice(this.#nextRecord, (this.#nextRecord += count));
    for (const text of records.map((record) => textOf(record))) {
      unprepared.push(text);
      this.#written.add(text);
    }
    const splitId = `split-${identity.subtaskId}`;
    await this.#call('write', () => writer.write({ records, timestamps: undefined, splitId, watermark: -Infinity }));
  }

  async prepare({ writer, unprepared, owner }: Writer, checkpointId: number): Promise<Part> {
    const value = await this.#call('prepare', () => writer.prepare(checkpointId));
    const texts = unprepared.splice(0);
    if (value === undefined) return { value, texts };
    const loss = lossInRoundTrip(value, owner.sink.preparedSerializer);
    if (loss && !loss.isOnlyClass) throw this.#serializerFault(loss.what, loss.cause);
    this.#lostClass ??= loss?.what;
    return { value: codecOf(owner).encode(value), texts };
  }

  async writeAndPrepare(writer: Writer, checkpointId: number): Promise<Part> {
    await this.write(writer);
    return this.prepare(writer, checkpointId);
  }

  async commit(owner: Owner, parts: readonly Part[], checkpointId: number): Promise<void> {
    const values = parts.flatMap(({ value }) => (value ? [codecOf(owner).decode(value)] : []));
    const context = { ...owner.context, checkpointId, watermark: -Infinity };
    await this.#call('commit', () => owner.sink.commit(values, context));
  }

  /** As in a job, every writer of an earlier epoch is dead too. */
  async cleanUp({ sink, context }: Owner, dead: readonly Writer[] = []): Promise<void> {
    const isDead = ({ epoch, sourceName, subtaskId, attempt }: WriterIdentity): boolean =>
      epoch < context.epoch ||
      dead.some(({ identity }) => textOf(identity) === textOf({ epoch, sourceName, subtaskId, attempt }));
    await this.#call('cleanUp', () => sink.cleanUp?.({ ...context, isDead }));
  }

  /** For calls that the sink may refuse, such as those of an owner that was superseded. Says whether it took them. */
  async mayFail(steps: () => Promise<unknown>): Promise<boolean> {
    try {
      await steps();
      return true;
    } catch (error) {
      if (!(error instanceof ConnectorFault) || error.code === 'SINK_NEVER_RETURNS') throw error;
      return false;
    }
  }

  /** Exactly these parts must be visible. */
  async expectVisible(parts: readonly Part[], suspicion = this.suspicion): Promise<void> {
    const wanted = new RecordCounts(parts.flatMap(({ texts }) => texts));
    const mismatch = mismatchOf(await this.site.readCommitted(), wanted);
    if (!mismatch) return;
    const finding = mismatch.unknown.some((text) => !this.#written.has(text)) ? NEVER_WRITTEN : suspicion;
    throw this.site.fault({ ...finding, what: `${finding.what} ${describeMismatch(mismatch)}` });
  }

  /** Closes all that is open, the latest first, whatever fails. Throws the first failure. */
  closeAll(): Promise<void> {
    return inTurn(...this.#toClose.splice(0).reverse());
  }

  /** As in a job, a close that throws does no harm. */
  #closer(ending: AbortController, method: string, close: () => unknown): () => Promise<void> {
    const closeOnce = async (): Promise<void> => {
      if (ending.signal.aborted) return;
      ending.abort();
      await this.mayFail(() => this.#call(method, close));
    };
    this.#toClose.push(closeOnce);
    return closeOnce;
  }

  async #call<R>(method: string, call: () => R | Promise<R>): Promise<R> {
    try {
      return await this.site.inTime(method, call);
    } catch (cause) {
      if (cause instanceof ConnectorFault) throw cause;
      const threw = `${method}() threw: ${withoutFullStop(messageOf(cause))}`;
      if (this.#lostClass && cause instanceof TypeError)
        throw this.#serializerFault(`${this.#lostClass}, and ${threw}`, cause);
      throw this.site.fault({ ...this.suspicion, what: `${this.suspicion.what} ${threw}.`, cause });
    }
  }

  #serializerFault(loss: string, cause: unknown): ConnectorFault {
    const what = `What was prepared does not survive its serializer: ${loss}.`;
    return this.site.fault({ code: 'SINK_SERIALIZER_LOSES', what, advice: SERIALIZER_ADVICE, cause });
  }
}

const NEVER_WRITTEN: Finding = {
  code: 'SINK_WRONG_RECORDS',
  what: 'readCommitted() gives records that this trial never wrote.',
  advice:
    'Each destination must start empty, and readCommitted must give each record as it was written: the same fields, ' +
    'of the same types. The records option sets what is written.',
};

function codecOf({ sink }: Owner): Codec<unknown> {
  return new Codec('what the sink prepared', sink.preparedSerializer);
}

/** Takes every step whatever fails, and throws the first failure: one in closing must not hide the fault. */
export async function inTurn(...steps: (() => Promise<void>)[]): Promise<void> {
  const failures: unknown[] = [];
  for (const step of steps) await step().catch((error: unknown) => failures.push(error));
  if (failures.length > 0) throw failures[0];
}

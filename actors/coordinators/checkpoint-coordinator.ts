import type {
  CheckpointCoordinatorEffect,
  CheckpointCoordinatorEvent,
  CheckpointCoordinatorInput,
} from '../../machines/checkpoint-coordinator/protocol.ts';
import type { Checkpoint } from '../../machines/checkpoint.ts';
import type { Machines } from '../../machines/index.ts';
import { addresses, toMonitor } from '../../machines/mail.ts';
import type { SourceAttempt } from '../../machines/messages.ts';
import type { ActorView, Observation } from '../../machines/observations.ts';
import { committedWatermarkOf } from '../../machines/watermark.ts';
import { encodeCheckpoint } from '../serialization/checkpoint-format.ts';
import { closeOrWarn } from '../runtime/closing.ts';
import type { StoredCheckpoint, StoreSession } from '../contracts/checkpoint-store.ts';
import { FatalError, messageOf } from '../contracts/errors.ts';
import type { Sink, SinkContext, WriterIdentity } from '../contracts/sink.ts';
import { toFailure } from '../runtime/failures.ts';
import { preparedCodec } from '../records/writer-stage.ts';
import { Driver } from '../runtime/driver.ts';
import type { Runtime } from '../runtime/runtime.ts';

/** A short checkpoint timeout is meant for readers; it should not cut a sync or a commit short. */
export function operationLimitMs(checkpointTimeoutMs: number): number {
  return Math.max(checkpointTimeoutMs, 60_000);
}

export interface CheckpointCoordinatorOptions {
  readonly input: CheckpointCoordinatorInput;
  readonly session: StoreSession;
  readonly sinks: ReadonlyMap<string, Sink<never>>;
  startSources(checkpoint: Checkpoint): void;
}

/** Gives the checkpoint coordinator's machine its store and its sinks. */
export class CheckpointCoordinatorActor {
  readonly #runtime: Runtime;
  readonly #options: CheckpointCoordinatorOptions;
  readonly #driver: Driver<Machines['checkpointCoordinator']>;
  readonly #ending = new AbortController();
  readonly #context: SinkContext;
  /** Kept so that a repeated write is the same to the byte. */
  #lastWrite: StoredCheckpoint | undefined;
  #begunAtMs: number | undefined;
  #operation: Promise<void> = Promise.resolve();

  constructor(runtime: Runtime, options: CheckpointCoordinatorOptions) {
    const { input } = options;
    const address = addresses.checkpointCoordinator(input.epoch);
    this.#runtime = runtime;
    this.#options = options;
    this.#context = {
      jobId: input.stored.jobId,
      epoch: input.epoch,
      signal: this.#ending.signal,
      warn: (message) => this.#observe({ type: 'warning', message }),
    };
    this.#driver = new Driver(runtime, runtime.machines.checkpointCoordinator, {
      address,
      input,
      perform: (effect) => this.#perform(effect),
    });
  }

  start(): void {
    this.#driver.start();
  }

  views(): ActorView[] {
    return this.#driver.isDone ? [] : [this.#driver.view('checkpointCoordinator')];
  }

  #perform(effect: CheckpointCoordinatorEffect): void {
    const sinksFailed = (error: unknown): CheckpointCoordinatorEvent => ({
      type: 'sinks.failed',
      failure: toFailure(error),
    });
    switch (effect.type) {
      case 'store.write':
        return this.#operate(
          'Storing a checkpoint',
          () => this.#write(effect.revision, effect.checkpoint),
          'store.written',
          (error) => ({ type: 'store.failed', failure: toFailure(error) }),
        );
      case 'stopwatch.start':
        this.#begunAtMs = this.#runtime.environment.elapsedMs();
        return;
      case 'sinks.open':
        return this.#operate('Opening the sink', () => this.#open(), 'sinks.opened', sinksFailed);
      case 'sinks.commit':
        return this.#operate(
          "The sink's commit",
          () => this.#commit(effect.checkpoint),
          'sinks.committed',
          sinksFailed,
        );
      case 'sinks.cleanUp':
        return this.#operate(
          'It',
          () => this.#cleanUp(effect.dead),
          'sinks.cleanedUp',
          (error) => {
            // Leftovers are never read as data, and the next start tries again.
            this.#context.warn(`Could not clean up after dead writers: ${messageOf(error)}`);
            return { type: 'sinks.cleanedUp' };
          },
        );
      case 'sinks.interrupt':
        return this.#ending.abort();
      case 'sinks.close':
        return void this.#close();
      case 'sources.start':
        return this.#options.startSources(effect.checkpoint);
    }
  }

  #operate(
    what: string,
    work: () => Promise<void>,
    done: 'store.written' | 'sinks.opened' | 'sinks.committed' | 'sinks.cleanedUp',
    failed: (error: unknown) => CheckpointCoordinatorEvent,
  ): void {
    this.#operation = this.#runtime.withDeadline(what, operationLimitMs(this.#options.input.timeoutMs), work).then(
      () => this.#driver.send({ type: done }),
      (error: unknown) => this.#driver.send(failed(error)),
    );
  }

  #write(revision: number, checkpoint: Checkpoint): Promise<void> {
    if (this.#lastWrite?.revision !== revision) {
      this.#lastWrite = { revision, bytes: encodeCheckpoint(checkpoint, this.#runtime.environment.now()) };
    }
    return this.#options.session.write(this.#context.epoch, this.#lastWrite);
  }

  async #open(): Promise<void> {
    for (const sink of this.#options.sinks.values()) await sink.open?.(this.#context);
  }

  async #commit(checkpoint: Checkpoint): Promise<void> {
    const { id: checkpointId, prepared } = checkpoint;
    const { sinks } = this.#options;
    const orphan = prepared.find(({ sink }) => !sinks.has(sink));
    if (orphan) {
      throw new FatalError(
        `The last checkpoint has yet to be committed to the sink '${orphan.sink}', which this job does not have. ` +
          'Run the job once more with that sink.',
        { code: 'STATE_MISMATCH' },
      );
    }
    for (const [name, sink] of sinks) {
      const codec = preparedCodec(name, sink);
      const values = prepared.filter((part) => part.sink === name).map(({ value }) => codec.decode(value));
      await sink.commit(values, { ...this.#context, checkpointId, watermark: committedWatermarkOf(checkpoint) });
    }
    // A commit that is repeated at a start was begun, and stored, by another epoch.
    if (this.#begunAtMs === undefined) return;
    const durationMs = this.#runtime.environment.elapsedMs() - this.#begunAtMs;
    this.#observe({ type: 'checkpoint.measured', id: checkpointId, durationMs, bytes: this.#lastWrite!.bytes.length });
  }

  async #cleanUp(dead: readonly SourceAttempt[] | 'all'): Promise<void> {
    const isDead = ({ epoch, sourceName, subtaskId, attempt }: WriterIdentity): boolean => {
      if (epoch !== this.#context.epoch) return epoch < this.#context.epoch;
      if (dead === 'all') return true;
      return dead.some(
        (last) => last.sourceName === sourceName && last.subtaskId === subtaskId && attempt <= last.attempt,
      );
    };
    for (const sink of this.#options.sinks.values()) await sink.cleanUp?.({ ...this.#context, isDead });
  }

  #observe(observation: Observation): void {
    this.#runtime.postOffice.send(addresses.checkpointCoordinator(this.#context.epoch), toMonitor(observation));
  }

  async #close(): Promise<void> {
    const warn = (message: string): void => this.#context.warn(message);
    await closeOrWarn(this.#runtime, 'the operation that was under way', () => this.#operation, warn);
    this.#ending.abort();
    for (const [name, sink] of this.#options.sinks) {
      await closeOrWarn(this.#runtime, `the sink '${name}'`, () => sink.close?.(), warn);
    }
    this.#driver.send({ type: 'sinks.closed' });
  }
}

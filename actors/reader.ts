import { addCounts, type EncodedSplit, NO_COUNTS } from '../machines/checkpoint.ts';
import type { Machines } from '../machines/index.ts';
import { addresses, toMonitor } from '../machines/mail.ts';
import type { Observation, ReaderIdentity, Tally } from '../machines/messages.ts';
import type { ReaderEffect } from '../machines/reader/protocol.ts';
import { atOnce, isStrayPromise } from './at-once.ts';
import { closeOrWarn } from './closing.ts';
import { sourceEventCodec, SplitCodec } from './codec.ts';
import { FatalError } from './contracts/errors.ts';
import { type JobPlan, type SourcePlan, sourcePlanOf } from './contracts/job-plan.ts';
import type { ReaderContext, SourceReader } from './contracts/source-reader.ts';
import type { Split } from './contracts/source.ts';
import { toFailure } from './failures.ts';
import { Pipeline } from './records/pipeline.ts';
import { Pump } from './records/pump.ts';
import { Driver } from './runtime/driver.ts';
import type { Cancel } from './runtime/environment.ts';
import { RUNTIME, type Runtime } from './runtime/runtime.ts';

const COUNT_INTERVAL_MS = 200;

/** All that a host needs to start one attempt of a reader. */
export interface Deployment {
  readonly identity: ReaderIdentity;
  readonly jobId: string;
  readonly parallelism: number;
  readonly splits: readonly EncodedSplit[];
}

interface Opened {
  readonly reader: SourceReader<unknown, Split>;
  readonly pipeline: Pipeline;
  readonly pump: Pump;
}

function snapshotOf(reader: SourceReader<unknown, Split>, checkpointId: number): Split[] {
  const splits = reader.snapshotState(checkpointId);
  if (!isStrayPromise(splits) && Array.isArray(splits)) return splits;
  throw new FatalError("A reader's snapshotState must return an array of its splits at once.", {
    code: 'READER_MISTAKE',
  });
}

/** Gives the reader machine its source reader, its transforms and its writers. */
export class ReaderActor {
  readonly #runtime: Runtime;
  readonly #job: JobPlan;
  readonly #plan: SourcePlan;
  readonly #deployment: Deployment;
  readonly #host: string;
  readonly #driver: Driver<Machines['reader']>;
  readonly #splits: SplitCodec;
  readonly #ending = new AbortController();
  readonly #toClose: { readonly what: string; readonly close: () => unknown }[] = [];
  #opened: Opened | undefined;
  #work = 0;
  #acknowledged: Tally = { ...NO_COUNTS, work: 0 };
  #cancelCount: Cancel | undefined;

  constructor(runtime: Runtime, job: JobPlan, deployment: Deployment, host: string) {
    const { identity, splits: restored } = deployment;
    this.#runtime = runtime;
    this.#job = job;
    this.#plan = sourcePlanOf(job, identity.sourceName);
    this.#deployment = deployment;
    this.#host = host;
    this.#splits = new SplitCodec(identity.sourceName, this.#plan.source);
    this.#driver = new Driver(runtime, runtime.machines.reader, {
      address: addresses.reader(identity),
      input: { identity, host, restored },
      perform: (effect) => this.#performSafely(effect),
    });
  }

  start(): void {
    this.#driver.start();
  }

  readonly fail = (error: unknown): void => {
    this.#ending.abort();
    this.#driver.send({ type: 'attempt.failed', failure: toFailure(error) });
  };

  #performSafely(effect: ReaderEffect): void {
    if (effect.type === 'attempt.close') return void this.#close();
    // Effects that were queued before a failure must not touch what failed.
    if (this.#ending.signal.aborted) return;
    try {
      if (effect.type === 'attempt.open') this.#open(effect.splits);
      else this.#perform(effect, this.#opened!);
    } catch (error) {
      this.fail(error);
    }
  }

  #perform(effect: Exclude<ReaderEffect, { type: `attempt.${string}` }>, { reader, pipeline, pump }: Opened): void {
    switch (effect.type) {
      case 'source.addSplits':
        return this.#heed(reader.addSplits(this.#splits.decode(effect.splits)));
      case 'source.notifyNoMoreSplits':
        return this.#heed(reader.notifyNoMoreSplits());
      case 'source.handleEvent':
        return this.#heed(reader.handleSourceEvent?.(sourceEventCodec.decode(effect.event)));
      case 'source.snapshot': {
        const { checkpointId } = effect;
        const splits = this.#splits.encode(snapshotOf(reader, checkpointId));
        return this.#driver.send({ type: 'source.snapshotted', checkpointId, splits });
      }
      case 'source.notifyCheckpointComplete':
        return this.#heed(reader.notifyCheckpointComplete?.(effect.checkpointId));
      case 'polling.start':
        return pump.start();
      case 'polling.stop':
        return pump.stop();
      case 'output.drain':
        return pump.drain();
      case 'output.prepare':
        return this.#heed(this.#prepare(pipeline, effect.checkpointId));
    }
  }

  /** A method that was written as `async` fails its reader, and not the process. */
  #heed(result: unknown): void {
    if (result instanceof Promise) result.catch(this.fail);
  }

  #open(restored: readonly EncodedSplit[]): void {
    const { identity, jobId } = this.#deployment;
    const { turns } = this.#runtime;
    const pipeline = new Pipeline({
      plan: this.#plan,
      sink: this.#job.sink,
      context: { ...identity, jobId, signal: this.#ending.signal, warn: this.#warn },
      turns,
      progressed: () => this.#opened?.pump.checkOutput(),
      failed: this.fail,
      opened: (writer) => this.#toClose.push({ what: 'a writer', close: () => writer.close() }),
    });
    const reader = atOnce(this.#plan.source.createReader(this.#createContext()), 'createReader', 'READER_MISTAKE');
    this.#toClose.push({ what: 'the source reader', close: () => reader.close?.() });
    const pump = new Pump(reader, pipeline, turns, {
      report: (type) => this.#driver.send({ type }),
      polled: () => (this.#runtime.isHalted ? pump.stop() : this.#countSoon()),
      failed: this.fail,
    });
    this.#opened = { reader, pipeline, pump };
    if (restored.length > 0) this.#heed(reader.addSplits(this.#splits.decode(restored)));
    this.#heed(reader.start?.());
  }

  #createContext(): ReaderContext<Split> & { [RUNTIME]: Runtime } {
    const driver = this.#driver;
    return {
      [RUNTIME]: this.#runtime,
      subtaskId: this.#deployment.identity.subtaskId,
      parallelism: this.#deployment.parallelism,
      host: this.#host,
      signal: this.#ending.signal,
      sendSplitRequest: () => driver.send({ type: 'source.requestedSplit' }),
      sendEventToEnumerator: (event) =>
        driver.send({ type: 'source.sentEvent', event: sourceEventCodec.encode(event) }),
      reportSplitFinished: (split) =>
        driver.send({ type: 'source.finishedSplit', split: this.#splits.encode([split])[0]! }),
      reportWork: (units) => {
        if (Number.isFinite(units)) this.#work += units;
      },
      warn: this.#warn,
    };
  }

  async #prepare(pipeline: Pipeline, checkpointId: number): Promise<void> {
    const [total, before] = [this.#tally(), this.#acknowledged];
    this.#acknowledged = total;
    const tally = { ...addCounts(total, before, -1), work: total.work - before.work };
    this.#driver.send({ type: 'output.prepared', prepared: await pipeline.prepare(checkpointId), tally });
  }

  #tally(): Tally {
    return { ...this.#opened!.pipeline.counts, work: this.#work };
  }

  #countSoon(): void {
    this.#cancelCount ??= this.#runtime.setTimer(COUNT_INTERVAL_MS, () => {
      this.#cancelCount = undefined;
      this.#observe({ type: 'reader.counted', reader: this.#deployment.identity, tally: this.#tally() });
    });
  }

  async #close(): Promise<void> {
    const { subtaskId, sourceName } = this.#deployment.identity;
    this.#opened?.pump.stop();
    this.#ending.abort();
    this.#cancelCount?.();
    await Promise.all(
      this.#toClose.map(({ what, close }) =>
        closeOrWarn(this.#runtime, `${what} of reader ${subtaskId} of '${sourceName}'`, close, this.#warn),
      ),
    );
    this.#driver.send({ type: 'attempt.closed' });
  }

  readonly #warn = (message: string): void => this.#observe({ type: 'warning', message });

  #observe(observation: Observation): void {
    this.#runtime.postOffice.send(addresses.reader(this.#deployment.identity), toMonitor(observation));
  }
}

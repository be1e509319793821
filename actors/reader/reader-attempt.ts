import { addCounts, type EncodedSplit, idsOf, NO_COUNTS } from '../../machines/checkpoint.ts';
import type { ReaderIdentity, Tally } from '../../machines/messages.ts';
import type { ReaderFigures } from '../../machines/observations.ts';
import { largestGrantOf } from '../../machines/rate-limit.ts';
import type { ReaderEffect, ReaderEvent } from '../../machines/reader/protocol.ts';
import { atOnce, isStrayPromise } from '../runtime/at-once.ts';
import { sourceEventCodec, SplitCodec } from '../serialization/codec.ts';
import { FatalError } from '../contracts/errors.ts';
import { type JobPlan, type SourcePlan, sourcePlanOf } from '../contracts/job-plan.ts';
import type { SourceReader } from '../contracts/source-reader.ts';
import type { Split } from '../contracts/source.ts';
import { EventTime } from '../event-time/event-time.ts';
import { MetricRegistry } from '../runtime/metric-registry.ts';
import type { BuiltInReaderContext, StartFetcher } from './built-in-context.ts';
import { type AbilityCheck, abilityCheckFor } from './reader-abilities.ts';
import { Collector, RECORDS_IN_A_POLL } from '../records/collector.ts';
import { Intake } from '../records/intake.ts';
import { Pipeline } from '../records/pipeline.ts';
import { Pump } from '../records/pump.ts';
import type { Runtime } from '../runtime/runtime.ts';

/** All that a host needs to start one attempt of a reader. */
export interface Deployment {
  readonly identity: ReaderIdentity;
  readonly jobId: string;
  readonly parallelism: number;
  readonly isStreaming: boolean;
  readonly splits: readonly EncodedSplit[];
}

export interface AttemptOwner {
  readonly runtime: Runtime;
  readonly startFetcher: StartFetcher;
  readonly host: string;
  readonly signal: AbortSignal;
  readonly send: (event: ReaderEvent) => void;
  readonly permits: () => number;
  readonly fail: (error: unknown) => void;
  readonly warn: (message: string, once?: true) => void;
  /** The figures have changed. */
  readonly changed: () => void;
  /** Told of each thing as it is made, so that it is closed even if making the next one throws. */
  readonly closeLater: (what: string, close: () => unknown) => void;
}

export type AttemptEffect = Exclude<ReaderEffect, { type: `attempt.${string}` }>;

/** The user's code in one attempt of a reader: its source reader, its event time, its transforms and its writers. */
export class ReaderAttempt {
  readonly eventTime: EventTime | undefined;
  readonly metrics: MetricRegistry;
  readonly #owner: AttemptOwner;
  readonly #plan: SourcePlan;
  readonly #checkAbilities: AbilityCheck | undefined;
  readonly #splits: SplitCodec;
  readonly #collector = new Collector();
  readonly #pipeline: Pipeline;
  readonly #intake: Intake;
  readonly #reader: SourceReader<unknown, Split>;
  readonly #pump: Pump;
  /** For a reader that can be looked at only at a barrier. */
  readonly #lastKnown = new Map<string, EncodedSplit>();
  /** Recalled at the last barrier. */
  readonly #givenUp = new Set<string>();
  #work = 0;
  #acknowledged: Tally = { ...NO_COUNTS, work: 0 };
  #lastRecordAtMs: number;
  #eventTimeLagMs: number | undefined;

  constructor(job: JobPlan, deployment: Deployment, owner: AttemptOwner) {
    const { identity, jobId, isStreaming } = deployment;
    const { runtime, signal, send, fail } = owner;
    const { environment, turns } = runtime;
    const plan = (this.#plan = sourcePlanOf(job, identity.sourceName));
    const isQueued = (splitId: string): boolean => this.#reader.isSplitQueued?.(splitId) ?? false;
    this.#owner = owner;
    this.#checkAbilities = abilityCheckFor(plan, isStreaming);
    this.#lastRecordAtMs = environment.now();
    this.#splits = new SplitCodec(plan.name, plan.source);
    this.metrics = new MetricRegistry(owner.warn, owner.changed);
    this.eventTime = isStreaming ? new EventTime({ plan: plan.watermarks, environment, isQueued, send }) : undefined;
    this.#pipeline = new Pipeline({
      job,
      plan,
      context: { ...identity, jobId, signal, warn: (message) => owner.warn(message, true) },
      runtime,
      progressed: () => this.#pump.checkOutput(),
      failed: fail,
      opened: (writer) => owner.closeLater('a writer', () => writer.close()),
    });
    this.#intake = new Intake(plan, this.#pipeline, this.eventTime?.watermark);
    this.#reader = atOnce(plan.source.createReader(this.#createContext(deployment)), 'createReader', 'READER_MISTAKE');
    owner.closeLater('the source reader', () => this.#reader.close?.());
    this.#pump = new Pump(this.#reader, this.#pipeline, turns, {
      report: (type) => send({ type }),
      poll: () => this.#poll(),
      elapsedMs: () => environment.elapsedMs(),
      isStopped: () => signal.aborted || runtime.isHalted,
      failed: fail,
    });
  }

  start(restored: readonly EncodedSplit[]): void {
    this.#checkAbilities?.(this.#reader);
    if (restored.length > 0) this.#addSplits(restored);
    this.#failIfRejected(this.#reader.start?.());
  }

  perform(effect: AttemptEffect): void {
    const reader = this.#reader;
    switch (effect.type) {
      case 'source.addSplits':
        return this.#addSplits(effect.splits);
      case 'source.notifyNoMoreSplits':
        return this.#failIfRejected(reader.notifyNoMoreSplits());
      case 'source.handleEvent':
        return this.#failIfRejected(reader.handleSourceEvent?.(sourceEventCodec.decode(effect.event)));
      case 'source.pauseOrResume':
        return this.#failIfRejected(reader.pauseOrResumeSplits!(effect.pause, effect.resume));
      case 'source.snapshot':
        return this.#snapshot(effect.checkpointId, effect.recall);
      case 'source.giveUpSplits':
        return this.#giveUp(effect.ids);
      case 'source.notifyCheckpointComplete':
        return this.#failIfRejected(reader.notifyCheckpointComplete?.(effect.checkpointId));
      case 'polling.start':
        this.eventTime?.pollingStarted();
        return this.#pump.start();
      case 'polling.stop':
        this.eventTime?.pollingStopped();
        return this.#pump.stop();
      case 'output.drain':
        return this.#pump.drain();
      case 'output.prepare':
        return this.#failIfRejected(this.#prepare(effect.checkpointId));
      default:
        return this.eventTime?.perform(effect);
    }
  }

  figures(): Omit<ReaderFigures, 'host' | 'activity' | 'actors'> {
    const watermark = this.eventTime?.watermark;
    const peeked = this.#reader.peekSplits?.();
    const splits = (peeked ? this.#splits.encode(peeked) : [...this.#lastKnown.values()]).map((split) => {
      const { watermark: own = -Infinity, isIdle = false, isPaused = false } = watermark?.timeOf(split.id) ?? {};
      return { split, watermark: own, isIdle, isPaused };
    });
    return {
      tally: this.#tally(),
      watermark: watermark?.current ?? -Infinity,
      lastRecordAtMs: this.#lastRecordAtMs,
      eventTimeLagMs: this.#eventTimeLagMs,
      splits,
      metrics: this.metrics.values(),
    };
  }

  /** A method that was written as `async` fails its reader, and not the process. */
  #failIfRejected(result: unknown): void {
    if (result instanceof Promise) result.catch(this.#owner.fail);
  }

  #addSplits(splits: readonly EncodedSplit[]): void {
    for (const split of splits) {
      this.#lastKnown.set(split.id, split);
      this.#givenUp.delete(split.id);
    }
    this.#failIfRejected(this.#reader.addSplits(this.#splits.decode(splits)));
    this.eventTime?.added(idsOf(splits));
  }

  #giveUp(ids: string[]): void {
    if (!this.#reader.removeSplits)
      throw this.#mistake(`has no removeSplits, so it cannot give up split '${ids[0]}', which its enumerator recalls`);
    for (const id of ids) {
      this.#lastKnown.delete(id);
      this.#givenUp.add(id);
    }
    this.#failIfRejected(this.#reader.removeSplits(ids.slice(), 'recalled'));
    this.eventTime?.removed(ids);
  }

  #mistake(what: string): FatalError {
    return new FatalError(`The reader of source '${this.#plan.name}' ${what}.`, { code: 'READER_MISTAKE' });
  }

  /** Before anything that it has read since can be committed, since another reader reads the same. */
  #refuseGivenUp(ids: Iterable<string>): void {
    for (const id of ids)
      if (this.#givenUp.has(id))
        throw this.#mistake(`went on with split '${id}' after removeSplits. Drop a recalled split at once`);
    this.#givenUp.clear();
  }

  #poll(): unknown {
    const { runtime, send } = this.#owner;
    const startedMs = runtime.environment.elapsedMs();
    const collector = this.#collector;
    collector.begin(Math.min(this.#owner.permits(), this.#pipeline.budget()));
    const status: unknown = atOnce(this.#reader.pollNext(collector.output), 'pollNext', 'READER_MISTAKE');
    const ended = this.#intake.accept(collector.end());
    if (ended.length > 0) this.#failIfRejected(this.#reader.removeSplits!(ended));
    if (collector.emitted > 0) {
      this.#lastRecordAtMs = runtime.environment.now();
      const { lastTimestamp } = this.#intake;
      if (lastTimestamp !== undefined) this.#eventTimeLagMs = this.#lastRecordAtMs - lastTimestamp;
      if (this.#plan.rateLimit) send({ type: 'source.emitted', records: collector.emitted });
    }
    if (status === 'end-of-input') this.eventTime?.watermark.end();
    this.eventTime?.polled(runtime.environment.elapsedMs() - startedMs);
    this.#owner.changed();
    // Without its splits, the reader may have ended.
    return ended.length > 0 && status === 'nothing-available' ? 'more-available' : status;
  }

  #snapshot(checkpointId: number, recall: readonly string[]): void {
    const held = this.#reader.snapshotState(checkpointId);
    if (isStrayPromise(held) || !Array.isArray(held)) {
      throw new FatalError("A reader's snapshotState must return an array of its splits at once.", {
        code: 'READER_MISTAKE',
      });
    }
    const splits = this.#splits.encode(held);
    const read = this.#intake.takeLoads();
    this.#refuseGivenUp([...idsOf(splits), ...read.keys()]);
    this.#lastKnown.clear();
    for (const split of splits) this.#lastKnown.set(split.id, split);
    const watermarks = this.eventTime?.atBarrier(idsOf(splits)) ?? { watermark: -Infinity, maxWatermark: -Infinity };
    const time = { ...watermarks, maxTimestamp: this.#intake.maxTimestamp };
    const load = { ...this.#pump.takeTimes(), records: [...read].filter(([id]) => this.#lastKnown.has(id)) };
    this.#owner.send({ type: 'source.snapshotted', checkpointId, splits, recall, load, time });
  }

  async #prepare(checkpointId: number): Promise<void> {
    const [total, before] = [this.#tally(), this.#acknowledged];
    this.#acknowledged = total;
    const tally = { ...addCounts(total, before, -1), work: total.work - before.work };
    const prepared = await this.#pipeline.prepare(checkpointId);
    this.#owner.send({ type: 'output.prepared', prepared, tally });
  }

  #tally(): Tally {
    const lateRecords = this.eventTime?.watermark.lateRecords ?? 0;
    return { read: this.#intake.read, ...this.#pipeline.counts, lateRecords, work: this.#work };
  }

  #createContext({ identity, parallelism }: Deployment): BuiltInReaderContext<Split> {
    const { startFetcher, host, signal, send, warn } = this.#owner;
    const { rateLimit } = this.#plan;
    const largestBatch = Math.min(RECORDS_IN_A_POLL, rateLimit ? largestGrantOf(rateLimit, parallelism) : Infinity);
    return {
      startFetcher,
      checkAbilities: this.#checkAbilities,
      preferredBatchSize: () => Math.min(largestBatch, this.#pipeline.budget()),
      subtaskId: identity.subtaskId,
      parallelism,
      host,
      signal,
      metrics: this.metrics,
      sendSplitRequest: (payload) =>
        send({
          type: 'source.requestedSplit',
          payload: payload === undefined ? undefined : sourceEventCodec.encode(payload),
        }),
      sendEventToEnumerator: (event) => send({ type: 'source.sentEvent', event: sourceEventCodec.encode(event) }),
      reportSplitFinished: (split) => {
        // From a `removeSplits` that takes every removal for an end.
        if (this.#givenUp.has(split.id)) return;
        send({ type: 'source.finishedSplit', split: this.#splits.encode([split])[0]! });
        this.#lastKnown.delete(split.id);
        this.#collector.release(split.id);
      },
      reportWork: (units) => {
        if (Number.isFinite(units)) this.#work += units;
      },
      warn: (message) => warn(message),
    };
  }
}

import type { InputStatus, ReaderContext, ReaderOutput } from '../../../../actors/contracts/source-reader.ts';
import { SourceReaderBase } from '../../../sources/source-reader-base.ts';
import { SplitFetcherManager } from '../../../sources/split-fetcher-manager.ts';
import type { KafkaSettings } from '../kafka-settings.ts';
import type { KafkaSplit } from '../kafka-split.ts';
import { GroupCommitter } from './group-committer.ts';
import { type FetchedChunk, MessageEmitter, type PartitionState } from './message-emitter.ts';
import { PartitionFetcher } from './partition-fetcher.ts';

/** All of a reader's partitions on one fetcher, with their lag as a gauge and their offsets told to the group. */
export class KafkaReader<T> extends SourceReaderBase<FetchedChunk, T, KafkaSplit, PartitionState> {
  readonly #settings: KafkaSettings;
  readonly #committer: GroupCommitter | undefined;
  readonly #states = new Map<string, PartitionState>();
  /** `endWhen` hears of a poll's records after it, when their split may already be finished. */
  readonly #justFinished = new Map<string, PartitionState>();
  /** As of each partition's last fetch. */
  readonly #logEnds: Map<string, number>;

  constructor(settings: KafkaSettings, context: ReaderContext<KafkaSplit>) {
    const logEnds = new Map<string, number>();
    const fetchers = new SplitFetcherManager(() => new PartitionFetcher(settings, context, logEnds));
    super(fetchers, new MessageEmitter<T>(settings.deserialize), context);
    this.#settings = settings;
    this.#logEnds = logEnds;
    this.#committer = settings.group === undefined ? undefined : new GroupCommitter(settings, context);
  }

  start(): void {
    this.context.metrics.gauge('pendingRecords', () => this.#lag());
    // The last run may have died before its commit, and an idle job stores no checkpoint that would bring another.
    this.#committer?.commit(super.snapshotState());
  }

  override addSplits(splits: KafkaSplit[]): void {
    // A run with a stop may have been left half-way, and is now resumed without one.
    super.addSplits(this.#settings.stop ? splits : splits.map((split) => ({ ...split, stop: undefined })));
  }

  override pollNext(output: ReaderOutput<T>): InputStatus {
    this.#justFinished.clear();
    return super.pollNext(output);
  }

  override removeSplits(ids: string[], why?: 'recalled'): void {
    for (const id of why === 'recalled' ? [] : ids) {
      const state = this.#states.get(id) ?? this.#justFinished.get(id);
      if (!state) continue;
      state.split = { ...state.split, hasEnded: true };
      if (!this.#states.has(id)) this.context.reportSplitFinished(state.split);
    }
    super.removeSplits(ids, why);
  }

  override snapshotState(checkpointId: number): KafkaSplit[] {
    const splits = super.snapshotState();
    this.#committer?.snapshotTaken(checkpointId, splits);
    return splits;
  }

  notifyCheckpointComplete(checkpointId: number): void {
    this.#committer?.checkpointStored(checkpointId);
  }

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.#committer?.close()]);
  }

  protected initializedState(split: KafkaSplit): PartitionState {
    const state = { split };
    this.#states.set(split.id, state);
    return state;
  }

  protected toSplitType(_splitId: string, { split }: PartitionState): KafkaSplit {
    return split;
  }

  protected onSplitFinished(finished: Map<string, PartitionState>): void {
    for (const [id, state] of finished) {
      this.#states.delete(id);
      this.#logEnds.delete(id);
      this.#justFinished.set(id, state);
      // Without a stop, a split finishes only if it is gone or no longer this job's.
      if (state.split.stop !== undefined || state.split.hasEnded) this.#committer?.splitFinished(state.split);
    }
    this.#sayIfIdle();
  }

  protected override onSplitsRecalled(recalled: Map<string, PartitionState>): void {
    for (const id of recalled.keys()) {
      this.#states.delete(id);
      this.#logEnds.delete(id);
    }
  }

  /** A balanced job ends with the checkpoint after its last split, which should not wait for the interval. */
  #sayIfIdle(): void {
    if (this.splitCount === 0 && this.#settings.assigner === 'balanced') this.context.sendSplitRequest();
  }

  #lag(): number | undefined {
    let lag = 0;
    for (const [id, { split }] of this.#states) {
      const end = split.stop ?? this.#logEnds.get(id);
      if (end === undefined) return undefined;
      lag += Math.max(0, end - split.offset);
    }
    return lag;
  }
}

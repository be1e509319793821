import { EventEmitter, once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { isFatal, messageOf } from '../../../../actors/contracts/errors.ts';
import type { ReaderContext } from '../../../../actors/contracts/source-reader.ts';
import type { RecordsWithSplitIds, SplitReader, SplitsChange } from '../../../../actors/contracts/split-reader.ts';
import { textOf } from '../address.ts';
import { ERROR_CODES, refusal, unavailable } from '../broker/broker-errors.ts';
import { type Client, loadClient } from '../broker/client.ts';
import { Cluster, type Leader, leaderOf, type PartitionInfo } from '../broker/cluster.ts';
import { type FetchAnswer, type FetchedPartition, fetchPartitions } from '../broker/fetch-request.ts';
import { Outage } from '../broker/outage.ts';
import type { KafkaSettings } from '../kafka-settings.ts';
import { hasReachedStop, type KafkaSplit, nameOf } from '../kafka-split.ts';
import { type Chunk, chunkOf } from '../log/record-batches.ts';
import { resolvePosition } from '../broker/positions.ts';
import { checkedOffset, type Doubt, partitionGone } from './lost-offsets.ts';
import type { FetchedChunk } from './message-emitter.ts';

/** How long a broker holds a fetch that finds nothing. A split that is resumed meanwhile has to wait that long. */
const MAX_WAIT_MS = { usual: 500, besidePaused: 10 };
/** Partitions that fail together would each say the same. */
const WARNING_GAP_MS = 5000;

interface Partition {
  /** As it will be fetched next. */
  split: KafkaSplit;
  /** Looked up first, and again after every failure. */
  leader?: Leader | undefined;
  doubt?: Doubt | undefined;
  outage?: Outage | undefined;
  isPaused: boolean;
  awaitsStop?: true;
}

/**
 * Keeps one fetch under way at each leader. A wake-up leaves those running, and `fetch` returns as soon as any has
 * brought something, so a quiet or dead broker holds up no other.
 */
export class PartitionFetcher implements SplitReader<FetchedChunk, KafkaSplit> {
  readonly #settings: KafkaSettings;
  readonly #context: ReaderContext<KafkaSplit>;
  readonly #logEnds: Map<string, number>;
  readonly #cluster: Cluster;
  /** Those that were served last come last, since an answer may not have room for all. */
  readonly #partitions = new Map<string, Partition>();
  readonly #busyBrokers = new Set<string>();
  readonly #chunks = new Map<string, FetchedChunk[]>();
  readonly #finished = new Set<string>();
  readonly #tasks = new EventEmitter();
  readonly #closing = new AbortController();
  #client!: Client;
  #isLocating = false;
  #failure: { readonly error: unknown } | undefined;
  #warnedAtMs = -Infinity;

  constructor(settings: KafkaSettings, context: ReaderContext<KafkaSplit>, logEnds: Map<string, number>) {
    this.#settings = settings;
    this.#context = context;
    this.#logEnds = logEnds;
    this.#cluster = new Cluster(settings);
  }

  async fetch(signal: AbortSignal): Promise<RecordsWithSplitIds<FetchedChunk>> {
    this.#client ??= await loadClient();
    for (;;) {
      if (this.#failure) throw this.#failure.error;
      this.#startTasks();
      if (this.#chunks.size + this.#finished.size > 0) break;
      await once(this.#tasks, 'ended', { signal });
    }
    const fetched = { records: [...this.#chunks], finishedSplits: [...this.#finished] };
    this.#chunks.clear();
    this.#finished.clear();
    return fetched;
  }

  handleSplitsChanges({ type, splits }: SplitsChange<KafkaSplit>): void {
    for (const split of splits) {
      if (type === 'removed') {
        for (const collection of [this.#partitions, this.#chunks, this.#finished]) collection.delete(split.id);
      } else if (this.#settings.subscription.includes(split)) {
        this.#partitions.set(split.id, { split, isPaused: false });
      } else {
        this.#context.warn(
          `Kafka, ${nameOf(split)} is no longer among the topics, and is left at offset ${split.offset}.`,
        );
        this.#finished.add(split.id);
      }
    }
  }

  pauseOrResumeSplits(pause: KafkaSplit[], resume: KafkaSplit[]): void {
    for (const split of [...pause, ...resume]) {
      const partition = this.#partitions.get(split.id);
      if (partition) partition.isPaused = pause.includes(split);
    }
  }

  close(): void {
    this.#closing.abort();
    this.#cluster.close();
  }

  #startTasks(): void {
    const leaderless: Partition[] = [];
    const byBroker = new Map<string, Partition[]>();
    let maxWaitMs = MAX_WAIT_MS.usual;
    for (const partition of this.#partitions.values()) {
      const broker = partition.leader && textOf(partition.leader);
      if (partition.isPaused) maxWaitMs = MAX_WAIT_MS.besidePaused;
      else if (!broker) leaderless.push(partition);
      else if (!byBroker.get(broker)?.push(partition)) byBroker.set(broker, [partition]);
    }
    for (const [broker, partitions] of byBroker) {
      if (this.#busyBrokers.has(broker)) continue;
      this.#busyBrokers.add(broker);
      this.#watch(this.#fetchFromLeader(partitions, maxWaitMs), () => this.#busyBrokers.delete(broker));
    }
    if (leaderless.length > 0 && !this.#isLocating) {
      this.#isLocating = true;
      this.#watch(this.#locate(leaderless), () => (this.#isLocating = false));
    }
  }

  #watch(task: Promise<void>, ended: () => void): void {
    void task
      .catch((error: unknown) => (this.#failure ??= { error }))
      .then(() => {
        ended();
        this.#tasks.emit('ended');
      });
  }

  async #fetchFromLeader(partitions: readonly Partition[], maxWaitMs: number): Promise<void> {
    const asked = partitions.map(({ split, leader }) => ({ split, currentLeaderEpoch: leader!.epoch }));
    const { readsCommitted } = this.#settings;
    let answer: FetchAnswer;
    try {
      const link = await this.#cluster.link(partitions[0]!.leader!, 'fetches');
      answer = await fetchPartitions(link, { partitions: asked, maxWaitMs, readsCommitted });
    } catch (error) {
      for (const partition of partitions) this.#setBack(partition, error);
      return;
    }
    partitions.forEach((partition, index) => this.#accept(partition, answer.partitions[index]!));
    if (answer.throttleMs <= 0) return;
    this.#context.metrics.counter('throttledMs').add(answer.throttleMs);
    this.#tasks.emit('ended');
    await this.#pause(answer.throttleMs);
  }

  #accept(partition: Partition, { errorCode, end, aborted, bytes, divergesAt }: FetchedPartition): void {
    const { split } = partition;
    if (!this.#holds(partition)) return;
    if (errorCode === ERROR_CODES.offsetOutOfRange || divergesAt !== undefined) {
      partition.doubt = divergesAt === undefined ? 'out-of-range' : { divergesAt };
      return this.#setBack(partition, unavailable(`Kafka does not accept offset ${split.offset} of ${nameOf(split)}.`));
    }
    if (errorCode !== 0) return this.#setBack(partition, refusal(this.#client, errorCode, nameOf(split)));
    partition.outage = undefined;
    if (end >= 0) this.#logEnds.set(split.id, end);
    if (split.offset >= end && split.stop !== undefined && !partition.awaitsStop) {
      partition.awaitsStop = true;
      this.#context.warn(
        `Kafka, ${nameOf(split)} ends at offset ${end}, so the job waits for its stop, ${split.stop}.`,
      );
    }
    if (bytes.length === 0) return;
    this.#context.metrics.counter('bytesIn').add(bytes.length);
    const chunk = chunkOf(split, bytes, aborted, this.#client.crc32c);
    if (chunk.after.offset === split.offset) return;
    this.#partitions.delete(split.id);
    this.#partitions.set(split.id, partition);
    this.#advance(partition, chunk);
    if (hasReachedStop(chunk.after)) this.#finish(partition);
  }

  async #locate(partitions: readonly Partition[]): Promise<void> {
    await this.#pause(partitions.reduce((least, { outage }) => Math.min(least, outage?.nextPauseMs() ?? 0), Infinity));
    let infos: Map<string, PartitionInfo>;
    try {
      const topics = new Set(partitions.map(({ split }) => split.topic));
      infos = new Map((await this.#cluster.describe([...topics])).map((info) => [info.id, info]));
    } catch (error) {
      for (const partition of partitions) this.#setBack(partition, error);
      return;
    }
    const place = async (partition: Partition): Promise<void> => {
      const info = infos.get(partition.split.id);
      if (!info) return this.#miss(partition);
      await this.#settle(partition, info).catch((error: unknown) => this.#setBack(partition, error));
    };
    await Promise.all(partitions.map(place));
  }

  /** Makes sure of the partition's offset and stop, and gives it its leader. */
  async #settle(partition: Partition, info: PartitionInfo): Promise<void> {
    const [cluster, settings] = [this.#cluster, this.#settings];
    const leader = leaderOf(info);
    const warn = (message: string): void => this.#context.warn(message);
    let split = await checkedOffset({ cluster, settings, warn }, partition.split, info, partition.doubt);
    if (leader.epoch < (split.leaderEpoch ?? -1)) {
      throw unavailable(`Kafka names a leader for ${nameOf(split)} that is older than one that was read from.`);
    }
    // After a reset, or in a run with a stop that resumes one without.
    if (settings.stop && split.stop === undefined) {
      split = { ...split, stop: (await resolvePosition(cluster, [info], settings.stop, 'latest')).get(info.id) };
    }
    if (!split.topicId && info.topicId) split = { ...split, topicId: info.topicId };
    if (!this.#holds(partition)) return;
    if (split !== partition.split) this.#advance(partition, { batches: [], after: split });
    partition.doubt = undefined;
    partition.leader = leader;
    if (hasReachedStop(split)) this.#finish(partition);
  }

  /** One broker's word is not proof that a topic is gone, so it gets the time of any other outage. */
  #miss(partition: Partition): void {
    const { split } = partition;
    if (!this.#holds(partition) || this.#outageOf(partition).goesOn(`Kafka does not have ${nameOf(split)}.`)) return;
    if (!this.#settings.reset) throw partitionGone(split);
    this.#context.warn(`Kafka no longer has ${nameOf(split)}. Going on without it, as reset is set.`);
    this.#finish(partition);
  }

  #setBack(partition: Partition, error: unknown): void {
    if (!this.#holds(partition)) return;
    if (isFatal(error)) throw error;
    partition.leader = undefined;
    const outage = this.#outageOf(partition);
    if (!outage.goesOn(messageOf(error))) throw outage.error(messageOf(error), { isFatal: false });
  }

  #outageOf(partition: Partition): Outage {
    return (partition.outage ??= new Outage(this.#settings.timeoutMs, (message) => {
      if (performance.now() - this.#warnedAtMs < WARNING_GAP_MS) return;
      this.#warnedAtMs = performance.now();
      this.#context.warn(message);
    }));
  }

  #advance(partition: Partition, chunk: Chunk): void {
    const { id } = (partition.split = chunk.after);
    this.#chunks.set(id, [...(this.#chunks.get(id) ?? []), { ...chunk, client: this.#client }]);
  }

  #finish({ split }: Partition): void {
    this.#partitions.delete(split.id);
    this.#finished.add(split.id);
  }

  /** It may have been removed while a request was under way. */
  #holds(partition: Partition): boolean {
    return this.#partitions.get(partition.split.id) === partition && !this.#closing.signal.aborted;
  }

  #pause(durationMs: number): Promise<void> {
    return delay(durationMs, undefined, { signal: this.#closing.signal });
  }
}

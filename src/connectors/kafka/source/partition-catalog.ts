import { setTimeout as delay } from 'node:timers/promises';
import { FatalError, invalidOption, isFatal, messageOf } from '../../../../actors/contracts/errors.ts';
import type { Catalog, Discovery } from '../../../sources/catalog.ts';
import { Cluster, type PartitionInfo } from '../broker/cluster.ts';
import { Outage } from '../broker/outage.ts';
import type { KafkaSettings } from '../kafka-settings.ts';
import { idOf, type KafkaSplit, nameOf } from '../kafka-split.ts';
import { resolvePosition } from '../broker/positions.ts';

/** A topic that was just made may not have reached every broker. */
const NEW_TOPIC_GRACE_MS = 2000;

export interface PartitionMemory {
  readonly version: 1;
  /** `start` has been applied, and what is found from now on is new. */
  readonly hasStarted: boolean;
  /** The ids of splits that are handed out. */
  readonly reading: string[];
  /** Where a later run goes on. */
  readonly finished: KafkaSplit[];
}

/** Finds the partitions, and turns `start` and `stop` into their offsets. */
export class PartitionCatalog implements Catalog<KafkaSplit, KafkaSplit[], PartitionMemory> {
  readonly #settings: KafkaSettings;
  readonly #warn: (message: string) => void;
  readonly #cluster: Cluster;
  readonly #reading: Set<string>;
  readonly #finished: Map<string, KafkaSplit>;
  #hasStarted: boolean;
  #hasReachedCluster = false;

  constructor(settings: KafkaSettings, memory: PartitionMemory | undefined, warn: (message: string) => void) {
    if (memory && memory.version !== 1) {
      throw new FatalError('The state of this Kafka source is from a newer Headwater.', { code: 'STATE_MISMATCH' });
    }
    this.#settings = settings;
    this.#warn = warn;
    this.#cluster = new Cluster(settings);
    this.#reading = new Set(memory?.reading);
    this.#finished = new Map(memory?.finished.map((split) => [split.id, split]));
    this.#hasStarted = memory?.hasStarted ?? false;
  }

  async discover(signal: AbortSignal): Promise<Discovery<KafkaSplit[]>> {
    for (let outage: Outage | undefined; ; await outage.pause(signal)) {
      try {
        const finding = await this.#newSplits(await this.#subscribedPartitions(signal));
        this.#hasReachedCluster = true;
        return finding.length > 0 || !this.#hasStarted ? { finding, isUnrepeatable: true } : {};
      } catch (error) {
        if (isFatal(error) || signal.aborted) throw error;
        outage ??= new Outage(this.#settings.timeoutMs, this.#warn);
        if (!outage.goesOn(messageOf(error))) {
          // A tail's readers decide when an outage is too long. With no split, a wrong address would be tried for ever.
          const canWait = this.#hasReachedCluster || this.#reading.size > 0;
          throw outage.error(messageOf(error), { isFatal: !canWait || this.#settings.stop !== undefined });
        }
      }
    }
  }

  accept(splits: KafkaSplit[]): KafkaSplit[] {
    this.#hasStarted = true;
    const news = splits.filter(({ id }) => !this.#reading.has(id));
    for (const { id } of news) {
      this.#reading.add(id);
      this.#finished.delete(id);
    }
    return news;
  }

  finish(splits: KafkaSplit[]): void {
    for (const split of splits) {
      this.#reading.delete(split.id);
      this.#finished.set(split.id, split);
    }
  }

  endState(): { offsets: Record<string, Record<number, number>> } {
    const topics = new Map<string, Record<number, number>>();
    for (const { topic, partition, offset } of this.#finished.values()) {
      topics.set(topic, Object.assign(topics.get(topic) ?? {}, { [partition]: offset }));
    }
    return { offsets: Object.fromEntries(topics) };
  }

  snapshot(): PartitionMemory {
    const finished = [...this.#finished.values()];
    return { version: 1, hasStarted: this.#hasStarted, reading: [...this.#reading], finished };
  }

  close(): void {
    this.#cluster.close();
  }

  async #subscribedPartitions(signal: AbortSignal): Promise<PartitionInfo[]> {
    const { subscription } = this.#settings;
    const names = [...subscription.names];
    for (let waitedMs = 0; ; waitedMs += NEW_TOPIC_GRACE_MS / 4) {
      const named = names.length > 0 ? await this.#cluster.describe(names) : [];
      const all = subscription.patterns.length > 0 ? await this.#cluster.describe(null) : [];
      const found = new Map([...named, ...all].map((info) => [info.id, info]));
      const missing = this.#firstMissing(found);
      if (!missing) return [...found.values()].filter((info) => subscription.includes(info, info.isInternal));
      if (waitedMs >= NEW_TOPIC_GRACE_MS) {
        throw new FatalError(`Kafka at ${this.#cluster.name} has no ${missing}. Check the name, or create it.`, {
          code: 'KAFKA_TOPIC_MISSING',
        });
      }
      await delay(NEW_TOPIC_GRACE_MS / 4, undefined, { signal });
    }
  }

  /** What vanishes while it is being read is its reader's to report, or to get over. */
  #firstMissing(found: ReadonlyMap<string, PartitionInfo>): string | undefined {
    const { subscription, reset } = this.#settings;
    const isThere = (id: string): boolean =>
      found.has(id) || this.#reading.has(id) || (reset !== undefined && this.#finished.has(id));
    const topics = new Set([...found.values()].map(({ topic }) => topic));
    for (const topic of subscription.names) {
      const own = subscription.partitions.filter((named) => named.topic === topic);
      const missing = (own.length > 0 ? own : [{ topic, partition: 0 }]).find((named) => !isThere(idOf(named)));
      if (missing) return topics.has(topic) ? `partition ${missing.partition} in topic ${topic}` : `topic ${topic}`;
    }
    return undefined;
  }

  async #newSplits(partitions: readonly PartitionInfo[]): Promise<KafkaSplit[]> {
    const { start, stop } = this.#settings;
    const isFirst = !this.#hasStarted;
    if (isFirst) this.#checkFirstFinding(partitions);
    const free = partitions.filter(({ id }) => !this.#reading.has(id) && !this.#finished.get(id)?.hasEnded);
    const unseen = free.filter(({ id }) => !this.#finished.has(id));
    const starts = await resolvePosition(this.#cluster, unseen, isFirst ? start : { at: 'earliest' }, 'earliest');
    // Given offsets are a fixed stop, also for the partitions that they leave out.
    const stops = stop && (await resolvePosition(this.#cluster, free, stop, isFirst ? 'latest' : undefined));
    return free.map(({ id, topic, partition, topicId }) => {
      const split = this.#finished.get(id) ?? { id, topic, partition, topicId, offset: starts.get(id)! };
      return { ...split, stop: stops && (stops.get(id) ?? split.offset) };
    });
  }

  #checkFirstFinding(partitions: readonly PartitionInfo[]): void {
    const { start, stop, subscription } = this.#settings;
    const ids = new Set(partitions.map(({ id }) => id));
    for (const [name, position] of Object.entries({ start, stop })) {
      const stray = position?.at === 'offsets' && [...position.bySplitId.keys()].find((id) => !ids.has(id));
      if (!stray) continue;
      const [, topic = '', partition] = /^(.*)-(\d+)$/s.exec(stray)!;
      const place = nameOf({ topic, partition: Number(partition) });
      throw invalidOption(`${name}.offsets has an offset for ${place}, which is not among those that are read.`);
    }
    if (partitions.length === 0) this.#warn(`No Kafka topic matches ${subscription.patterns.join(' or ')}.`);
  }
}

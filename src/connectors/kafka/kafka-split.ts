import { jsonSerializer } from '../../sources/json-serializer.ts';
import { groupBy } from '../../../actors/runtime/group-by.ts';

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export interface KafkaSplit extends TopicPartition {
  readonly id: string;
  /** Tells the topic from a later one of the same name. Brokers before 3.1 give none. */
  readonly topicId?: string | undefined;
  /** The next to read. */
  readonly offset: number;
  /** Of the leader that wrote the offset before, so that a broker can tell if its log has since been cut and rewritten. */
  readonly leaderEpoch?: number | undefined;
  /** The first offset not to read. */
  readonly stop?: number | undefined;
  /** `endWhen` has ended it for good. */
  readonly hasEnded?: true;
}

/** Kafka's own way to write a partition. */
export function idOf({ topic, partition }: TopicPartition): string {
  return `${topic}-${partition}`;
}

export function nameOf({ topic, partition }: TopicPartition): string {
  return `topic ${topic}, partition ${partition}`;
}

export function hasReachedStop({ offset, stop }: KafkaSplit): boolean {
  return stop !== undefined && offset >= stop;
}

/** The requests of the protocol list their partitions under each topic. */
export function byTopic<P extends TopicPartition>(partitions: readonly P[]): [topic: string, partitions: P[]][] {
  return [...groupBy(partitions, ({ topic }) => topic)];
}

/** Not a version of any other built-in source, so that none opens another's splits. */
const VERSION = 30;

const refusal = (): Error => new Error('it was written by another kind of source, or by a newer Headwater');

export const splitSerializer = jsonSerializer<KafkaSplit>(VERSION, refusal);

import type { fetchV13, Reader } from '@platformatic/kafka';
import type { KafkaSplit } from '../kafka-split.ts';
import { unavailable } from './broker-errors.ts';
import type { BrokerLink } from './broker-link.ts';

/** Neither holds back a first batch that is larger. */
const MAX_BYTES = { partition: 1 << 20, answer: 8 << 20 };
const NO_SESSION = { id: 0, epoch: -1 };
const DIVERGING_EPOCH_TAG = 0;

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

export interface FetchedPartition {
  readonly errorCode: number;
  /** Past the last offset that can be read now. */
  readonly end: number;
  readonly aborted: readonly AbortedTransaction[];
  /** Record batches as they are on the broker's disk. The last may be cut short. */
  readonly bytes: Buffer;
  /** From this offset on, the log is not the one that was read before. */
  readonly divergesAt: number | undefined;
}

export interface FetchAnswer {
  /** A quota is used up, and the broker will not listen for so long. */
  readonly throttleMs: number;
  /** In the order that they were asked for. */
  readonly partitions: readonly FetchedPartition[];
}

export interface FetchQuestion {
  readonly partitions: readonly { readonly split: KafkaSplit; readonly currentLeaderEpoch: number }[];
  readonly maxWaitMs: number;
  readonly readsCommitted: boolean;
}

export async function fetchPartitions(link: BrokerLink, question: FetchQuestion): Promise<FetchAnswer> {
  const { partitions, maxWaitMs, readsCommitted } = question;
  const byId = link.hasTopicIds && partitions.every(({ split }) => split.topicId);
  const keyOf = (split: KafkaSplit): string => (byId ? split.topicId! : split.topic);
  // The broker fills its answer in this order, so a topic is listed again rather than its partitions moved up.
  const topics: fetchV13.FetchRequestTopic[] = [];
  for (const { split, currentLeaderEpoch } of partitions) {
    if (topics.at(-1)?.topicId !== keyOf(split)) topics.push({ topicId: keyOf(split), partitions: [] });
    topics.at(-1)!.partitions.push({
      partition: split.partition,
      currentLeaderEpoch,
      fetchOffset: BigInt(split.offset),
      lastFetchedEpoch: split.leaderEpoch ?? -1,
      partitionMaxBytes: MAX_BYTES.partition,
    });
  }
  const { api, createRequest } = byId ? link.client.fetchV13 : link.client.fetchV10;
  const { throttleMs, errorCode, found } = await link.ask(
    { api, createRequest, parseResponse: (_id, _key, _version, reader) => parseAnswer(reader, byId, readsCommitted) },
    ...([maxWaitMs, 1, MAX_BYTES.answer, Number(readsCommitted), NO_SESSION.id, NO_SESSION.epoch] as const),
    topics,
    [],
    '',
  );
  if (errorCode !== 0) throw unavailable(`Kafka answered a fetch with error ${errorCode}.`);
  // A throttled answer lists no partitions.
  const nothing = { errorCode: 0, end: NaN, aborted: [], bytes: Buffer.alloc(0), divergesAt: undefined };
  return {
    throttleMs,
    partitions: partitions.map(({ split }) => found.get(`${keyOf(split)} ${split.partition}`) ?? nothing),
  };
}

/**
 * Version 13 if it is compact, or else 10. The client's own parser would decode every record at once, as objects
 * with bigints, and fail whole on Node 20 if one batch has zstd.
 */
function parseAnswer(
  reader: Reader,
  isCompact: boolean,
  readsCommitted: boolean,
): { throttleMs: number; errorCode: number; found: Map<string, FetchedPartition> } {
  const throttleMs = reader.readInt32();
  const errorCode = reader.readInt16();
  reader.skip(4);
  const found = new Map<string, FetchedPartition>();
  const readTopic = (): void => {
    const key = isCompact ? reader.readUUID() : reader.readString(false);
    const readOne = (): unknown =>
      found.set(`${key} ${reader.readInt32()}`, parsePartition(reader, isCompact, readsCommitted));
    reader.readArray(readOne, isCompact, false);
  };
  reader.readArray(readTopic, isCompact, isCompact);
  return { throttleMs, errorCode, found };
}

function parsePartition(reader: Reader, isCompact: boolean, readsCommitted: boolean): FetchedPartition {
  const errorCode = reader.readInt16();
  const highWatermark = Number(reader.readInt64());
  const lastStableOffset = Number(reader.readInt64());
  // The log's start.
  reader.skip(8);
  const readAborted = (): AbortedTransaction => ({
    producerId: reader.readInt64(),
    firstOffset: Number(reader.readInt64()),
  });
  const aborted = reader.readArray(readAborted, isCompact, isCompact);
  // The replica to prefer, which is offered only to a client that names its rack.
  if (isCompact) reader.skip(4);
  const bytes = reader.readNullableBytes(isCompact) ?? Buffer.alloc(0);
  let divergesAt: number | undefined;
  for (let tags = isCompact ? reader.readUnsignedVarInt() : 0; tags > 0; tags--) {
    const tag = reader.readUnsignedVarInt();
    const length = reader.readUnsignedVarInt();
    const endOffset = tag === DIVERGING_EPOCH_TAG ? Number(reader.peekInt64(reader.position + 4)) : -1;
    if (endOffset >= 0) divergesAt = endOffset;
    reader.skip(length);
  }
  return { errorCode, end: readsCommitted ? lastStableOffset : highWatermark, aborted, bytes, divergesAt };
}

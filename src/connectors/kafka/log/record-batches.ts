import { FatalError, HeadwaterError } from '../../../../actors/contracts/errors.ts';
import { ByteCursor } from '../../../bytes/byte-cursor.ts';
import type { AbortedTransaction } from '../broker/fetch-request.ts';
import { type KafkaSplit, nameOf, type TopicPartition } from '../kafka-split.ts';

/** Where the fields of a batch's header lie. */
export const BATCH = {
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  checksum: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  baseTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  count: 57,
  records: 61,
} as const;
export const ATTRIBUTES = { codec: 0b111, logAppendTime: 1 << 3, transactional: 1 << 4, control: 1 << 5 } as const;
const ABORT = 0;

/** What one fetch brought for one partition. */
export interface Chunk {
  /** The batches with messages to deliver, still encoded. The first and the last may also hold others. */
  readonly batches: readonly Buffer[];
  /** The split after all of them, and after the markers and aborted batches among them. */
  readonly after: KafkaSplit;
}

/** Exact up to 2^53, which no offset or time reaches. */
export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}

/** Not fatal, since the damage may have happened on the way. */
export function damaged(place: TopicPartition, offset: number, problem: string): HeadwaterError {
  const wayOut = 'If this stays so, delete the records up to the next batch and set reset.';
  return new HeadwaterError(`Kafka, ${nameOf(place)}: the batch at offset ${offset} ${problem}. ${wayOut}`, {
    code: 'KAFKA_DAMAGED',
  });
}

/** Compaction may have left the marker's batch empty, and then has removed its transaction too. */
function isAbortMarker(place: TopicPartition, batch: Buffer): boolean {
  if (batch.readInt32BE(BATCH.count) === 0) return false;
  const cursor = new ByteCursor(batch, () => damaged(place, readInt64(batch, 0), 'has a marker that is cut short'));
  cursor.skip(BATCH.records);
  // The record's length, attributes, timestamp, offset and key length.
  for (let field = 0; field < 5; field++) cursor.varint();
  // The key is a version, then the type.
  return batch.readInt16BE(cursor.offset + 2) === ABORT;
}

/** Goes through the headers only. The position comes from them, as the last offsets may hold nothing to deliver. */
export function chunkOf(
  split: KafkaSplit,
  bytes: Buffer,
  aborted: readonly AbortedTransaction[],
  crc32c: (bytes: Buffer) => number,
): Chunk {
  const { stop = Infinity } = split;
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  const batches: Buffer[] = [];
  let { offset, leaderEpoch } = split;
  for (let at = 0; at + BATCH.checksum <= bytes.length && offset < stop;) {
    const baseOffset = readInt64(bytes, at);
    const size = BATCH.leaderEpoch + bytes.readInt32BE(at + BATCH.length);
    checkFormat(split, baseOffset, bytes[at + BATCH.magic]!);
    if (size < BATCH.records) throw damaged(split, baseOffset, 'has an impossible length');
    if (at + size > bytes.length) break;
    const batch = bytes.subarray(at, (at += size));
    if (baseOffset >= stop) {
      // Compaction took the last offsets, and which leader wrote them is not known.
      [offset, leaderEpoch] = [stop, undefined];
      break;
    }
    if (crc32c(batch.subarray(BATCH.attributes)) !== batch.readUInt32BE(BATCH.checksum)) {
      throw damaged(split, baseOffset, 'does not match its checksum');
    }
    const end = baseOffset + batch.readInt32BE(BATCH.lastOffsetDelta) + 1;
    const attributes = batch.readInt16BE(BATCH.attributes);
    let isDelivered = !(attributes & ATTRIBUTES.control) && batch.readInt32BE(BATCH.count) > 0;
    if (attributes & ATTRIBUTES.transactional) {
      while (upcoming.length > 0 && upcoming.at(-1)!.firstOffset < end) aborting.add(upcoming.pop()!.producerId);
      const producerId = batch.readBigInt64BE(BATCH.producerId);
      if (attributes & ATTRIBUTES.control && isAbortMarker(split, batch)) aborting.delete(producerId);
      else if (aborting.has(producerId)) isDelivered = false;
    }
    if (end <= offset) continue;
    if (isDelivered) batches.push(batch);
    offset = Math.min(end, stop);
    leaderEpoch = leaderEpochOf(split, batch);
  }
  return { batches, after: { ...split, offset, leaderEpoch } };
}

/** Without a topic's id, an epoch could be that of an earlier topic. */
export function leaderEpochOf({ topicId }: KafkaSplit, batch: Buffer): number | undefined {
  const epoch = batch.readInt32BE(BATCH.leaderEpoch);
  return topicId !== undefined && epoch >= 0 ? epoch : undefined;
}

function checkFormat(place: TopicPartition, offset: number, magic: number): void {
  if (magic === 2) return;
  throw new FatalError(
    `Kafka, ${nameOf(place)}: offset ${offset} is in message format ${magic}, and only format 2 (Kafka 0.11 and later) is read. Start after it.`,
    { code: 'KAFKA_UNSUPPORTED' },
  );
}

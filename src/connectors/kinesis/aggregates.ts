import { createHash } from 'node:crypto';
import { ContentError } from '../../bytes/content-errors.ts';
import { ProtobufMessage } from '../../formats/protobuf-message.ts';

// The Kinesis Producer Library packs records as: four magic bytes, a Protocol Buffers message, the message's MD5.
const MAGIC = 0xf3899ac2;
const MAGIC_BYTES = 4;
const DIGEST_BYTES = 16;
const AGGREGATE = { partitionKeys: 1, records: 3 };
const PART = { partitionKeyIndex: 1, data: 3 };

export interface Part {
  readonly partitionKey: string;
  readonly data: Buffer;
}

/** Data whose digest does not fit is a plain record that happens to begin alike. */
export function isAggregate(data: Buffer): boolean {
  if (data.length <= MAGIC_BYTES + DIGEST_BYTES || data.readUInt32BE(0) !== MAGIC) return false;
  return createHash('md5').update(messageIn(data)).digest().equals(data.subarray(-DIGEST_BYTES));
}

/** Undefined if the message is not valid. */
export function partsOf(aggregate: Buffer): Part[] | undefined {
  try {
    const message = new ProtobufMessage(messageIn(aggregate), Infinity);
    const keys = message.strings(AGGREGATE.partitionKeys);
    const parts = message.messages(AGGREGATE.records, (part) => partIn(part, keys));
    return parts.every((part) => part !== undefined) ? parts : undefined;
  } catch (error) {
    if (error instanceof ContentError) return undefined;
    throw error;
  }
}

function messageIn(aggregate: Buffer): Buffer {
  return aggregate.subarray(MAGIC_BYTES, -DIGEST_BYTES);
}

function partIn(message: ProtobufMessage, keys: readonly string[]): Part | undefined {
  const partitionKey = keys[message.number(PART.partitionKeyIndex) ?? keys.length];
  const data = message.bytes(PART.data);
  return partitionKey !== undefined && data ? { partitionKey, data } : undefined;
}

import { createHash } from 'node:crypto';

// The Kinesis Producer Library packs records as: four magic bytes, a Protocol Buffers message, the message's MD5.
const MAGIC = 0xf3899ac2;
const MAGIC_BYTES = 4;
const DIGEST_BYTES = 16;
const AGGREGATE = { partitionKeys: 1, records: 3 };
const PART = { partitionKeyIndex: 1, data: 3 };
const [VARINT, FIXED_64, DELIMITED, FIXED_32] = [0, 1, 2, 5];
const MAX_VARINT_BYTES = 10;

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
  const keys: string[] = [];
  const packed: Buffer[] = [];
  const isValid = readFields(messageIn(aggregate), (field, value) => {
    if (typeof value === 'number') return;
    if (field === AGGREGATE.partitionKeys) keys.push(value.toString());
    else if (field === AGGREGATE.records) packed.push(value);
  });
  const parts = packed.map((message) => partIn(message, keys));
  return isValid && parts.every((part) => part !== undefined) ? parts : undefined;
}

function messageIn(aggregate: Buffer): Buffer {
  return aggregate.subarray(MAGIC_BYTES, -DIGEST_BYTES);
}

function partIn(message: Buffer, keys: readonly string[]): Part | undefined {
  let partitionKey: string | undefined;
  let data: Buffer | undefined;
  const isValid = readFields(message, (field, value) => {
    if (field === PART.partitionKeyIndex && typeof value === 'number') partitionKey = keys[value];
    else if (field === PART.data && typeof value !== 'number') data = value;
  });
  return isValid && partitionKey !== undefined && data ? { partitionKey, data } : undefined;
}

/** Returns whether the message is well formed. */
function readFields(message: Buffer, visit: (field: number, value: number | Buffer) => void): boolean {
  let offset = 0;
  const varint = (): number => {
    for (let index = 0, value = 0; index < MAX_VARINT_BYTES && offset < message.length; index++) {
      const byte = message[offset++]!;
      value += (byte & 0x7f) * 128 ** index;
      if (byte < 0x80) return value;
    }
    return (offset = Infinity);
  };
  while (offset < message.length) {
    const key = varint();
    const [field, wireType] = [Math.floor(key / 8), key % 8];
    if (wireType === VARINT) visit(field, varint());
    else if (wireType === FIXED_64 || wireType === FIXED_32) offset += wireType === FIXED_64 ? 8 : 4;
    else if (wireType !== DELIMITED) return false;
    else {
      const length = varint();
      visit(field, message.subarray(offset, (offset += length)));
    }
  }
  return offset === message.length;
}

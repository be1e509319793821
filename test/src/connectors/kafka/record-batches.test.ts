import * as client from '@platformatic/kafka';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MessageCursor } from '../../../../src/connectors/kafka/log/message-cursor.ts';
import { BATCH, chunkOf } from '../../../../src/connectors/kafka/log/record-batches.ts';

const SPLIT = { id: 'a-0', topic: 'a', partition: 0, topicId: 'x', offset: 0 };

/** Written by the client's producer, and placed as a broker would. */
function batchOf(baseOffset, messages, compression = 'none') {
  const given = messages.map((message) => ({ ...message, timestamp: BigInt(message.timestamp) }));
  const batch = Buffer.from(client.createRecordsBatch(given, { compression, partitionLeaderEpoch: 3 }).buffer);
  batch.writeBigInt64BE(BigInt(baseOffset));
  return batch;
}

function decode(split, bytes, atATime = Infinity) {
  const cursor = new MessageCursor(client, chunkOf(split, bytes, [], client.crc32c), split);
  const messages = [];
  while (!cursor.isDone) {
    messages.push(...cursor.take(atATime));
    if (!cursor.isDone) expect(cursor.position.offset).toBe(messages.at(-1).offset + 1);
  }
  return { messages, position: cursor.position };
}

const sample = (count) => Array.from({ length: count }, (_, n) => ({ value: Buffer.from(`v${n}`), timestamp: n }));

it('gives the same messages from any offset, to any stop, in parts of any size', () => {
  const bytes = fc.option(fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array)));
  // The client's producer garbles greater differences. The tests against a broker have those, from Java's.
  const message = fc.record({ key: bytes, value: bytes, timestamp: fc.integer({ min: 0, max: 2 ** 31 - 1 }) });
  const batch = fc.tuple(fc.array(message, { minLength: 1 }), fc.constantFrom('none', 'gzip', 'snappy', 'lz4'));
  const property = fc.property(
    fc.array(batch, { minLength: 1, maxLength: 4 }),
    fc.constantFrom(0, 2 ** 31 - 5, 2 ** 32 - 5, 2 ** 52),
    fc.tuple(fc.nat(9), fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 9 })),
    (batches, base, [skipped, wanted, atATime]) => {
      const all = batches.flatMap(([messages]) => messages).map((each, n) => ({ ...each, offset: base + n }));
      let next = base;
      const log = batches.map(([messages, codec]) =>
        batchOf((next += messages.length) - messages.length, messages, codec),
      );
      const split = { ...SPLIT, offset: base + skipped, stop: base + skipped + wanted };
      const { messages, position } = decode(split, Buffer.concat(log), atATime);
      expect(messages).toMatchObject(all.slice(skipped, skipped + wanted));
      expect(position.offset).toBe(Math.max(split.offset, Math.min(next, split.stop)));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 150 });
});

it('leaves a batch that is cut short, at any byte, for the next fetch', () => {
  const [whole, cut] = [batchOf(0, sample(2)), batchOf(2, sample(2))];
  for (let length = 0; length < cut.length; length++) {
    const { messages, position } = decode(SPLIT, Buffer.concat([whole, cut.subarray(0, length)]));
    expect([messages.length, position.offset, position.leaderEpoch]).toEqual([2, 2, 3]);
  }
});

it('reports a changed bit in anything that the checksum covers', () => {
  for (let at = BATCH.checksum; at < batchOf(5, sample(3)).length; at++) {
    const batch = batchOf(5, sample(3));
    batch[at] ^= 4;
    expect(() => decode(SPLIT, batch)).toThrow(
      'topic a, partition 0: the batch at offset 5 does not match its checksum',
    );
  }
});

it('reports a batch that holds fewer records than it says, though its checksum is right', () => {
  const batch = batchOf(0, sample(3));
  batch.writeInt32BE(2 ** 31 - 1, BATCH.count);
  batch.writeUInt32BE(client.crc32c(batch.subarray(BATCH.attributes)), BATCH.checksum);
  expect(() => decode(SPLIT, batch)).toThrow(expect.objectContaining({ code: 'KAFKA_DAMAGED' }));
});

it('refuses the message formats before Kafka 0.11', () => {
  const batch = batchOf(0, sample(1)).fill(1, BATCH.magic, BATCH.magic + 1);
  expect(() => decode(SPLIT, batch)).toThrow(expect.objectContaining({ code: 'KAFKA_UNSUPPORTED' }));
});

it('has NaN for a message without a timestamp', () => {
  expect(decode(SPLIT, batchOf(0, [{ value: null, timestamp: -1 }])).messages[0].timestamp).toBeNaN();
});

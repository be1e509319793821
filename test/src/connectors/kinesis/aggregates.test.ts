import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isAggregate, partsOf } from '../../../../src/connectors/kinesis/aggregates.ts';
import { aggregate, field, sealed } from './test-stream.ts';

test('reads an aggregate that aws-kinesis-agg packed', () => {
  const packed = Buffer.from(
    'f3899ac20a0265750a02c3bc120531323334351a0908001a0566697273741a06080110001a001a0908001a0574686972645119a07cd919a69c3a844df643ef5b99',
    'hex',
  );
  expect(isAggregate(packed)).toBe(true);
  expect(partsOf(packed).map(({ partitionKey, data }) => [partitionKey, data.toString()])).toEqual([
    ['eu', 'first'],
    ['ü', ''],
    ['eu', 'third'],
  ]);
});

test('data that only begins like an aggregate is a plain record', () => {
  const packed = aggregate(['a0']);
  packed[packed.length - 1] ^= 1;
  expect([packed, packed.subarray(0, 4), Buffer.alloc(0)].map(isAggregate)).toEqual([false, false, false]);
});

test('passes over tags and fields that it does not know, in any order', () => {
  const part = Buffer.concat([field(4, field(1, 'tag')), field(3, 'x'), field(9, 300), field(1, 0)]);
  const fixed = Buffer.from([9 * 8 + 5, 1, 2, 3, 4, 9 * 8 + 1, 1, 2, 3, 4, 5, 6, 7, 8]);
  const packed = sealed(Buffer.concat([field(3, part), fixed, field(1, 'key')]));
  expect(partsOf(packed)).toEqual([{ partitionKey: 'key', data: Buffer.from('x') }]);
});

test('a message that is cut inside a record is not valid', () => {
  const [key, part] = [field(1, 'key'), field(3, Buffer.concat([field(1, 0), field(3, 'x'.repeat(200))]))];
  for (let length = 1; length < part.length; length++) {
    expect(partsOf(sealed(Buffer.concat([key, part.subarray(0, length)])))).toBeUndefined();
  }
});

test('no message makes it throw, or give more bytes than there are', () => {
  const bytes = fc.array(fc.oneof(fc.constantFrom(0, 1, 2, 8, 10, 26, 128, 255), fc.nat(255)), { maxLength: 40 });
  const property = fc.property(bytes, (message) => {
    const parts = partsOf(sealed(Buffer.from(message))) ?? [];
    return parts.reduce((sum, { data }) => sum + data.length, 0) <= message.length;
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

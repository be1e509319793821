import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ByteCursor } from '../../../src/bytes/byte-cursor.ts';
import { ByteStream } from '../../../src/formats/orc/byte-stream.ts';

const invalid = () => new Error('invalid');
const over = (bytes) => new ByteCursor(Buffer.from(bytes), invalid);
const varint = (value) => (value < 128n ? [Number(value)] : [Number(value % 128n) | 0x80, ...varint(value >> 7n)]);

it('reads every safe integer exactly, and stops after it', () => {
  fc.assert(
    fc.property(fc.maxSafeNat(), fc.maxSafeInteger(), (natural, signed) => {
      const zigzag = signed < 0 ? -2n * BigInt(signed) - 1n : 2n * BigInt(signed);
      const cursor = over([...varint(BigInt(natural)), ...varint(zigzag), 7]);
      expect([cursor.varint(), cursor.zigzag(), cursor.byte()]).toEqual([natural, signed, 7]);
    }),
  );
});

it('reads 64 bits exactly from a stream that gives a byte at a time', () => {
  fc.assert(
    fc.property(fc.bigInt(0n, 2n ** 64n - 1n), fc.bigInt(0n, 63n), (bits, shift) => {
      // Each is a chunk of one byte, stored as it is.
      const chunks = varint(bits >> shift).flatMap((byte) => [3, 0, 0, byte]);
      const cursor = new ByteStream(Buffer.from(chunks), { codec: () => expect.unreachable(), blockBytes: 1 });
      expect(BigInt(cursor.exactVarint())).toBe(bits >> shift);
    }),
  );
});

it.each(['varint', 'zigzag', 'exactVarint'])('%s takes ten bytes, and refuses more or a cut', (method) => {
  expect(() => over(varint(2n ** 69n))[method]()).not.toThrow();
  for (const bytes of [varint(2n ** 70n), [0x80], []]) expect(() => over(bytes)[method]()).toThrow('invalid');
});

it('skips to the end, and no further', () => {
  const cursor = over([1, 2]);
  cursor.skip(2);
  expect(() => cursor.skip(1)).toThrow('invalid');
});

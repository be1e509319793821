import fc from 'fast-check';
import { expect, it } from 'vitest';
import { GrowableBuffer } from '../../../src/bytes/growable-buffer.ts';

it('keeps what was written as it grows, with room after each text', () => {
  const writes = fc.array(fc.tuple(fc.uint8Array(), fc.string({ unit: 'binary' }), fc.string(), fc.nat(255)));
  fc.assert(
    fc.property(writes, (rounds) => {
      const buffer = new GrowableBuffer();
      for (const [bytes, text, ascii, byte] of rounds) {
        buffer.append(bytes);
        buffer.writeUtf8(text);
        buffer.writeAscii(ascii);
        expect(buffer.bytes.length - buffer.length).toBeGreaterThanOrEqual(8);
        buffer.writeByte(byte);
        expect(buffer.view.getUint8(buffer.length - 1)).toBe(byte);
      }
      const expected = rounds.flatMap(([bytes, text, ascii, byte]) => [...bytes, ...Buffer.from(text + ascii), byte]);
      expect([...buffer.written()]).toEqual(expected);
    }),
  );
});

it('takes no more memory for a long text than it needs', () => {
  const buffer = new GrowableBuffer();
  buffer.writeUtf8('é'.repeat(100_000));
  expect([buffer.length, buffer.bytes.length]).toEqual([200_000, 200_008]);
});

import { asBuffer } from '../../bytes/buffers.ts';
import { ByteCursor } from '../../bytes/byte-cursor.ts';
import { type ContentError, damaged } from '../../bytes/content-errors.ts';
import { copyLiterals, copyMatch } from './copy-runs.ts';

const [LITERAL, NEAR_COPY, COPY] = [0, 1, 2];
/** The longest copy is 64 bytes, and takes three to write. */
const MAX_RATIO = 22;
const LONGEST_INLINE_LITERAL = 60;
const MAX_SIZE_BYTES = 5;

/** The raw format, without the framing of `.sz` files. */
export function snappyBlock(input: Uint8Array, maxBytes: number): Uint8Array {
  const header = new ByteCursor(asBuffer(input), invalid);
  const size = header.varint(MAX_SIZE_BYTES);
  if (size > maxBytes) throw damaged('a snappy block holds more than its stated size');
  if (size > input.length * MAX_RATIO) throw invalid();

  const output = new Uint8Array(size);
  let at = header.offset;
  let written = 0;
  while (at < input.length) {
    const tag = input[at++]!;
    const kind = tag & 3;
    let length = (tag >> 2) + 1;
    if (kind === LITERAL) {
      if (length > LONGEST_INLINE_LITERAL) {
        const width = length - LONGEST_INLINE_LITERAL;
        length = littleEndian(input, at, width) + 1;
        at += width;
      }
      if (at + length > input.length || written + length > size) throw invalid();
      copyLiterals(input, at, output, written, length);
      at += length;
    } else {
      const width = kind === NEAR_COPY ? 1 : kind === COPY ? 2 : 4;
      let distance = littleEndian(input, at, width);
      at += width;
      if (kind === NEAR_COPY) {
        length = ((tag >> 2) & 7) + 4;
        distance += (tag >> 5) << 8;
      }
      if (distance === 0 || distance > written || written + length > size) throw invalid();
      copyMatch(output, written, distance, length);
    }
    written += length;
  }
  if (written !== size) throw invalid();
  return output;
}

function littleEndian(input: Uint8Array, at: number, width: number): number {
  if (at + width > input.length) throw invalid();
  let value = 0;
  for (let i = width - 1; i >= 0; i--) value = value * 256 + input[at + i]!;
  return value;
}

function invalid(): ContentError {
  return damaged('the snappy data is not valid');
}

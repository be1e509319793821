import { damaged } from '../../bytes/content-errors.ts';
import { copyLiterals, copyMatch } from './copy-runs.ts';

const MIN_MATCH_BYTES = 4;
const LENGTH_GOES_ON = 15;
const INVALID = -1;

/** One bare block, as in ORC and in Parquet's LZ4_RAW. It does not state its size, so it is measured first. */
export function lz4Block(input: Uint8Array, maxBytes: number): Uint8Array {
  const size = runSequences(input);
  if (size === INVALID) throw damaged('the LZ4 data is not valid');
  const output = outputOf(size, maxBytes);
  runSequences(input, output);
  return output;
}

/** Parquet's older LZ4. Hadoop puts sizes before its blocks, and other writers used the same name for a bare block. */
export function lz4HadoopBlock(input: Uint8Array, maxBytes: number): Uint8Array {
  let size = 0;
  if (!eachHadoopBlock(input, (_, blockSize) => (size += blockSize))) return lz4Block(input, maxBytes);
  const output = outputOf(size, maxBytes);
  let written = 0;
  eachHadoopBlock(input, (block) => (written += runSequences(block, output.subarray(written))));
  return output;
}

function outputOf(size: number, maxBytes: number): Uint8Array {
  if (size > maxBytes) throw damaged('an LZ4 block holds more than its stated size');
  return new Uint8Array(size);
}

/** A frame is its decompressed size and one or more blocks, each after its length. False if the input is not that. */
function eachHadoopBlock(input: Uint8Array, visit: (block: Uint8Array, size: number) => void): boolean {
  const view = new DataView(input.buffer, input.byteOffset, input.length);
  for (let at = 0, owed = 0; at < input.length || owed > 0;) {
    if (at + 4 > input.length) return false;
    const word = view.getUint32(at);
    at += 4;
    if (owed === 0) {
      owed = word;
      continue;
    }
    const block = input.subarray(at, (at += word));
    const size = at > input.length ? INVALID : runSequences(block);
    if (size === INVALID || size > owed) return false;
    visit(block, size);
    owed -= size;
  }
  return true;
}

/** Gives the size of the output, and writes it if there is a place for it. */
function runSequences(input: Uint8Array, output?: Uint8Array): number {
  let at = 0;
  let written = 0;
  while (at < input.length) {
    const token = input[at++]!;
    let literals = token >> 4;
    if (literals === LENGTH_GOES_ON) {
      do literals += input[at] ?? 0;
      while (input[at++] === 0xff);
    }
    if (at + literals > input.length) return INVALID;
    if (output) copyLiterals(input, at, output, written, literals);
    at += literals;
    written += literals;
    if (at === input.length) return written;

    if (at + 2 > input.length) return INVALID;
    const distance = input[at++]! | (input[at++]! << 8);
    if (distance === 0 || distance > written) return INVALID;
    let length = token & 15;
    if (length === LENGTH_GOES_ON) {
      do length += input[at] ?? 0;
      while (input[at++] === 0xff);
    }
    if (output) copyMatch(output, written, distance, length + MIN_MATCH_BYTES);
    written += length + MIN_MATCH_BYTES;
  }
  // A block ends with literals.
  return INVALID;
}

import { crc32 } from 'node:zlib';
import { CR, LF } from '../../../../formats/text/line-ends.ts';

const POLYNOMIAL = 0xedb88320;
const MAX_FIRST_LINE_BYTES = 1024;

/** CRC-32, because it runs at gigabytes a second, goes on from a stored number, and can be joined. */
export function extendChecksum(checksum: number, bytes: Uint8Array): number {
  // zlib answers 0 for an empty array that has no memory behind it.
  return bytes.length === 0 ? checksum : crc32(bytes, checksum);
}

/** The checksum of two runs of bytes, one after the other. */
export function joinChecksums(first: number, second: number, secondLength: number): number {
  let shifted = first;
  // The polynomial x^8, which shifts by one byte, squared for each bit of the length.
  let power = 0x00800000;
  for (let rest = secondLength; rest > 0; rest = Math.floor(rest / 2)) {
    if (rest % 2 === 1) shifted = multiply(shifted, power);
    power = multiply(power, power);
  }
  return (shifted ^ second) >>> 0;
}

/** Cheap enough to try at every record, when a part of a file has moved. */
export function firstLineChecksum(bytes: Buffer): number {
  const limit = Math.min(bytes.length, MAX_FIRST_LINE_BYTES);
  let end = 0;
  while (end < limit && bytes[end] !== LF && bytes[end] !== CR) end++;
  return extendChecksum(0, bytes.subarray(0, end));
}

function multiply(left: number, right: number): number {
  let product = 0;
  let term = right;
  for (let bit = 31; bit >= 0; bit--) {
    if ((left >>> bit) & 1) product ^= term;
    term = term & 1 ? (term >>> 1) ^ POLYNOMIAL : term >>> 1;
  }
  return product;
}

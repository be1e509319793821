/* eslint-disable no-control-regex -- the signatures of binary files are control characters */
import { FatalError } from '../../../actors/contracts/errors.ts';
import { displayPath } from '../file-errors.ts';
import { CR, LF } from '../formats/line-ends.ts';

const SIGNATURE_BYTES = 64;
const UNPACK = 'Decompress it first';
const RECODE = 'Save it as UTF-8';
const EXPORT = 'Export it as CSV or JSON Lines';

/** Each is something that no text starts with. */
const SIGNATURES: readonly (readonly [signature: RegExp, what: string, wayOut: string])[] = [
  [/^\x1f\x8b/, 'compressed with gzip', UNPACK],
  [/^\x28\xb5\x2f\xfd/, 'compressed with zstd', UNPACK],
  [/^BZh[1-9]1AY&SY/, 'compressed with bzip2', UNPACK],
  [/^\xfd7zXZ\x00/, 'compressed with xz', UNPACK],
  [/^PK\x03\x04/, 'a zip archive or a spreadsheet', 'Unpack it, or export it as CSV'],
  [/^\xd0\xcf\x11\xe0/, 'an Excel workbook', EXPORT],
  [/^PAR1[\x00-\x08\x0e-\x1f]/, 'a Parquet file', EXPORT],
  [/^ORC[^\x00]*\x00/, 'an ORC file', EXPORT],
  [/^(\xff\xfe\x00\x00|\x00\x00\xfe\xff)/, 'UTF-32 text', RECODE],
  [/^(\xff\xfe|\xfe\xff|[^\x00]\x00[^\x00]\x00|\x00[^\x00]\x00[^\x00])/, 'UTF-16 text', RECODE],
];

/** `head` is the start of the file. */
export function refuseUnsupportedContents(path: string, head: Buffer): void {
  const start = head.toString('latin1', 0, SIGNATURE_BYTES);
  for (const [signature, what, wayOut] of SIGNATURES) {
    if (signature.test(start)) throw unsupported(path, what, wayOut);
  }
  if (!head.includes(LF) && head.subarray(0, -1).includes(CR)) {
    throw unsupported(path, 'text whose lines end in CR alone', 'Save it with LF or CRLF');
  }
}

function unsupported(path: string, what: string, wayOut: string): FatalError {
  return new FatalError(`${displayPath(path)} is ${what}, which is not supported. ${wayOut}, and run again.`, {
    code: 'UNSUPPORTED_FILE',
  });
}

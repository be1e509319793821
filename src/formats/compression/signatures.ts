/* eslint-disable no-control-regex -- the signatures of binary files are control characters */
import { FatalError } from '../../../actors/contracts/errors.ts';

const SIGNATURE_BYTES = 64;
const SAMPLE_BYTES = 2048;
const UNPACK = 'Decompress it first';
/** All but those that logs hold: bell, backspace, white space, end of file, escape and the ASCII separators. */
const CONTROLS = /[\x00-\x06\x0e-\x19]/g;

/** Each is something that no text starts with. */
const SIGNATURES: readonly (readonly [signature: RegExp, what: string, wayOut: string])[] = [
  [/^(\x1f\x8b|\x28\xb5\x2f\xfd)/, 'compressed twice', UNPACK],
  [/^BZh[1-9]1AY&SY/, 'compressed with bzip2', UNPACK],
  [/^\xfd7zXZ\x00/, 'compressed with xz', UNPACK],
  [/^\x04\x22\x4d\x18/, 'compressed with LZ4', UNPACK],
  [/^PK\x03\x04/, 'a zip archive or a spreadsheet', 'Unpack it, or export it as CSV'],
  [/^\xd0\xcf\x11\xe0/, 'an Excel workbook', 'Export it as CSV'],
  [/^PAR1[\x00-\x08\x0e-\x1f]/, 'a Parquet file', 'Give the format parquet() (--format parquet)'],
  [/^ORC[^\x00]*\x00/, 'an ORC file', 'Give the format orc() (--format orc)'],
  [/^[^\x00\r\n]{1,60}\x00{4}/, 'a tar archive or other binary data', 'Unpack it'],
];

/** `head` is the start of what should be text in UTF-8 or a code page. */
export function refuseOtherContents(name: string, head: Buffer): void {
  const start = head.toString('latin1', 0, SIGNATURE_BYTES);
  const known = SIGNATURES.find(([signature]) => signature.test(start));
  if (!known && !isBinary(head)) return;
  const [, what, wayOut] = known ?? [undefined, 'binary data', 'If it is text, give its encoding (--encoding)'];
  throw new FatalError(`${name} is ${what}, and cannot be read as text. ${wayOut}, and run again.`, {
    code: 'UNSUPPORTED_FILE',
  });
}

export function countControls(head: Buffer, ignored?: string): number {
  const found = head.toString('latin1', 0, SAMPLE_BYTES).match(CONTROLS) ?? [];
  return found.filter((control) => control !== ignored).length;
}

/** Random bytes have one control in 14. Hive separates fields by the byte 1. */
export function isBinary(head: Buffer): boolean {
  return countControls(head, '\x01') > 2 + Math.min(head.length, SAMPLE_BYTES) / 32;
}

import { BYTE_ORDER_MARK } from '../../../../formats/encodings/encodings.ts';
import { ChangedWhileReadError } from './file-errors.ts';
import { CR, LF } from '../../../../formats/text/line-ends.ts';
import { extendChecksum } from './checksum.ts';

export const READ_BYTES = 512 * 1024;
/** Small, since often only a header is wanted. */
export const HEAD_BYTES = 64 * 1024;

export interface FileVersion {
  readonly size: number;
  /** Differs whenever the contents may have changed. */
  readonly stamp: number;
  readonly modifiedAtMs: number;
}

/** An open file. All that reading, cutting and checking need from a file system. */
export interface InputFile extends FileVersion {
  readonly path: string;
  /** A read before the last one's start, or far after it, costs a pass over all the bytes before it. */
  readonly isSequential: boolean;
  /** It is one version of an object in a store: its bytes never change, and its stamp is made from them. */
  readonly isPinned?: boolean | undefined;
  /** Gives fewer bytes only if the file has fewer. With `until`, the reads that follow will go on to that offset. */
  read(position: number, length: number, until?: number): Promise<Buffer>;
  /** As `read`, into the caller's memory. Left out where the bytes are in memory anyway. */
  readonly readInto?: ((bytes: Buffer, position: number) => Promise<Buffer>) | undefined;
  /** Since it was opened. Left out where an open file always gives the same bytes. */
  isOverwritten?(): Promise<boolean>;
  close(): Promise<void>;
}

export async function readExactly(file: InputFile, position: number, length: number, until?: number): Promise<Buffer> {
  const bytes = await file.read(position, length, until);
  if (bytes.length < length) throw new ChangedWhileReadError(file.path);
  return bytes;
}

export async function* chunksOf(file: InputFile, start: number, end: number): AsyncGenerator<Buffer> {
  for (let at = start; at < end; at += READ_BYTES)
    yield await readExactly(file, at, Math.min(READ_BYTES, end - at), end);
}

export async function checksumOf(file: InputFile, start: number, end: number): Promise<number> {
  let checksum = 0;
  for await (const chunk of chunksOf(file, start, end)) checksum = extendChecksum(checksum, chunk);
  return checksum;
}

export async function holdsBytes(file: InputFile, start: number, end: number, checksum: number): Promise<boolean> {
  return end <= file.size && (await checksumOf(file, start, end)) === checksum;
}

/** Tells a columnar file from another. An object would have to be downloaded for a checksum, with every column. */
export async function fingerprintOf(file: InputFile): Promise<number> {
  return file.isPinned ? file.stamp : checksumOf(file, 0, file.size);
}

export async function hasFingerprint(file: InputFile, size: number, fingerprint: number): Promise<boolean> {
  return file.size === size && (await fingerprintOf(file)) === fingerprint;
}

/** One read then serves all that looks at a file's start, and the whole of a small file. */
export async function withHead(file: InputFile): Promise<InputFile & { readonly head: Buffer }> {
  const { path, size, stamp, modifiedAtMs, isSequential, isPinned, readInto } = file;
  const head = await readExactly(file, 0, Math.min(size, HEAD_BYTES));
  const read = (position: number, length: number, until?: number): Promise<Buffer> =>
    position + length <= head.length
      ? Promise.resolve(head.subarray(position, position + length))
      : file.read(position, length, until);
  return { path, size, stamp, modifiedAtMs, isSequential, isPinned, head, read, readInto, close: () => file.close() };
}

/** Whether a watched file has been left alone for so long that its writer is taken to be done. */
export function isSettled({ modifiedAtMs }: FileVersion, settleMs: number | undefined): boolean {
  return settleMs === undefined || Date.now() - modifiedAtMs >= settleMs;
}

/** A byte-order mark is not part of the first line. */
export async function startsLine(file: InputFile, offset: number): Promise<boolean> {
  if (offset === 0) return true;
  if (offset === BYTE_ORDER_MARK.length && BYTE_ORDER_MARK.equals(await file.read(0, offset))) return true;
  const [before, first] = await file.read(offset - 1, 2);
  return before === LF || (before === CR && first !== LF);
}

import { ChangedWhileReadError } from '../file-errors.ts';
import { LF } from '../formats/line-ends.ts';
import { extendChecksum } from './checksum.ts';

export const READ_BYTES = 512 * 1024;

export interface FileVersion {
  readonly size: number;
  /** Differs whenever the contents may have changed. */
  readonly stamp: number;
}

/** An open file. All that reading, cutting and checking need from a file system. */
export interface InputFile extends FileVersion {
  readonly path: string;
  /** Gives fewer bytes only if the file has fewer. */
  read(position: number, length: number): Promise<Buffer>;
  close(): Promise<void>;
}

export async function readExactly(file: InputFile, position: number, length: number): Promise<Buffer> {
  const bytes = await file.read(position, length);
  if (bytes.length < length) throw new ChangedWhileReadError(file.path);
  return bytes;
}

export async function* chunksOf(file: InputFile, start: number, end: number): AsyncGenerator<Buffer> {
  for (let at = start; at < end; at += READ_BYTES) yield await readExactly(file, at, Math.min(READ_BYTES, end - at));
}

export async function holdsBytes(file: InputFile, start: number, end: number, checksum: number): Promise<boolean> {
  if (end > file.size) return false;
  let actual = 0;
  for await (const chunk of chunksOf(file, start, end)) actual = extendChecksum(actual, chunk);
  return actual === checksum;
}

/** A byte-order mark is not part of the first line. */
export async function startsLine(file: InputFile, offset: number): Promise<boolean> {
  if (offset === 0) return true;
  if (offset === BYTE_ORDER_MARK.length && BYTE_ORDER_MARK.equals(await file.read(0, offset))) return true;
  return (await file.read(offset - 1, 1))[0] === LF;
}

export const BYTE_ORDER_MARK = Buffer.from([0xef, 0xbb, 0xbf]);

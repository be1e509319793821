import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import { isMissing, unreadable } from './file-errors.ts';
import type { FileVersion, InputFile } from './input-file.ts';

// Plain descriptors cost less for each file than the handles of `fs/promises`.
const open = promisify(fs.open);
const fstat = promisify(fs.fstat);
const stat = promisify(fs.stat);
const read = promisify(fs.read);
const close = promisify(fs.close);

/** `undefined` if the file is gone. */
export async function localFileVersion(path: string): Promise<FileVersion | undefined> {
  try {
    return versionOf(await stat(path));
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw unreadable(path, error);
  }
}

/** `undefined` if the file is gone. */
export async function openLocalFile(path: string): Promise<InputFile | undefined> {
  let descriptor: number | undefined;
  try {
    descriptor = await open(path, 'r');
    return new LocalFile(path, descriptor, await fstat(descriptor));
  } catch (error) {
    if (descriptor !== undefined) await close(descriptor);
    if (isMissing(error)) return undefined;
    throw unreadable(path, error);
  }
}

/** The change time is in it because a program can set the modification time back. */
function versionOf({ size, mtimeMs, ctimeMs, ino }: fs.Stats): FileVersion {
  return { size, stamp: crc32(`${size} ${mtimeMs} ${ctimeMs} ${ino}`) + 1, modifiedAtMs: Math.min(mtimeMs, ctimeMs) };
}

class LocalFile implements InputFile {
  readonly path: string;
  readonly size: number;
  readonly stamp: number;
  readonly modifiedAtMs: number;
  readonly isSequential = false;
  readonly #descriptor: number;
  readonly #mtimeMs: number;
  #isClosed = false;

  constructor(path: string, descriptor: number, stats: fs.Stats) {
    const version = versionOf(stats);
    this.#mtimeMs = stats.mtimeMs;
    this.path = path;
    this.#descriptor = descriptor;
    this.size = version.size;
    this.stamp = version.stamp;
    this.modifiedAtMs = version.modifiedAtMs;
  }

  read(position: number, length: number): Promise<Buffer> {
    return this.readInto(Buffer.allocUnsafe(length), position);
  }

  readonly readInto = async (bytes: Buffer, position: number): Promise<Buffer> => {
    const { length } = bytes;
    let filled = 0;
    try {
      while (filled < length) {
        // By now the number may be another file's.
        if (this.#isClosed) throw new Error('it is closed');
        const { bytesRead } = await read(this.#descriptor, bytes, filled, length - filled, position + filled);
        if (bytesRead === 0) break;
        filled += bytesRead;
      }
    } catch (error) {
      throw unreadable(this.path, error);
    }
    return bytes.subarray(0, filled);
  };

  /** Not by the stamp, which a rename changes too. */
  async isOverwritten(): Promise<boolean> {
    const { size, mtimeMs } = await fstat(this.#descriptor);
    return size !== this.size || mtimeMs !== this.#mtimeMs;
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    await close(this.#descriptor);
  }
}

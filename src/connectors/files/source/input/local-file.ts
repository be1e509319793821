import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import { unlessGone, unreadable } from './file-errors.ts';
import type { FileVersion, InputFile } from './input-file.ts';

// Plain descriptors cost less for each file than the handles of `fs/promises`.
const open = promisify(fs.open);
const fstat = promisify(fs.fstat);
const stat = promisify(fs.stat);
const read = promisify(fs.read);
const close = promisify(fs.close);

/** `undefined` if the file is gone. */
export function localFileVersion(path: string): Promise<FileVersion | undefined> {
  return stat(path).then(versionOf, unlessGone(path));
}

/** `undefined` if the file is gone. */
export async function openLocalFile(path: string): Promise<InputFile | undefined> {
  let descriptor: number | undefined;
  try {
    descriptor = await open(path, 'r');
    return localFile(path, descriptor, await fstat(descriptor));
  } catch (error) {
    if (descriptor !== undefined) await close(descriptor);
    return unlessGone(path)(error);
  }
}

/** The change time is in it because a program can set the modification time back. */
function versionOf({ size, mtimeMs, ctimeMs, ino }: fs.Stats): FileVersion {
  return { size, stamp: crc32(`${size} ${mtimeMs} ${ctimeMs} ${ino}`) + 1, modifiedAtMs: Math.min(mtimeMs, ctimeMs) };
}

function localFile(path: string, descriptor: number, stats: fs.Stats): InputFile {
  let isClosed = false;

  async function readInto(bytes: Buffer, position: number): Promise<Buffer> {
    const { length } = bytes;
    let filled = 0;
    try {
      while (filled < length) {
        // By now the number may be another file's.
        if (isClosed) throw new Error('it is closed');
        const { bytesRead } = await read(descriptor, bytes, filled, length - filled, position + filled);
        if (bytesRead === 0) break;
        filled += bytesRead;
      }
    } catch (error) {
      throw unreadable(path, error);
    }
    return bytes.subarray(0, filled);
  }

  return {
    path,
    ...versionOf(stats),
    isSequential: false,
    read: (position, length) => readInto(Buffer.allocUnsafe(length), position),
    readInto,
    /** Not by the stamp, which a rename changes too. */
    async isOverwritten() {
      const { size, mtimeMs } = await fstat(descriptor);
      return size !== stats.size || mtimeMs !== stats.mtimeMs;
    },
    async close() {
      if (isClosed) return;
      isClosed = true;
      await close(descriptor);
    },
  };
}

import { constants, mkdir, open, readdir, readFile, rename, stat, unlink } from 'node:fs/promises';
import { ignoring } from './disk-errors.ts';
import type { FileSystem, WritableFile } from './file-system.ts';

export const nodeFileSystem: FileSystem = {
  createFile: (path) => openToWrite(path, 'wx'),
  reopenFile: (path) => openToWrite(path, constants.O_WRONLY | constants.O_APPEND),
  readFile: (path) => readFile(path),
  sizeOf: async (path) => (await stat(path)).size,
  rename: (from, to) => rename(from, to),
  removeFile: (path) => unlink(path),
  list: (directory) => readdir(directory),
  makeDirectory: (path) => mkdir(path),
  syncDirectory,
};

async function openToWrite(path: string, flags: string | number): Promise<WritableFile> {
  const handle = await open(path, flags);
  return {
    async append(bytes) {
      // A disk that is filling up takes a part, and reports the error only at the next call.
      for (let done = 0; done < bytes.length;) {
        const { bytesWritten } = await handle.write(bytes, done);
        if (bytesWritten === 0) throw new Error('the disk takes no more bytes');
        done += bytesWritten;
      }
    },
    sync: () => handle.datasync(),
    close: () => handle.close(),
  };
}

async function syncDirectory(path: string): Promise<void> {
  // Node cannot sync a directory on Windows.
  if (process.platform === 'win32') return;
  const handle = await open(path, 'r');
  try {
    // Some network and FUSE file systems have no such operation.
    await handle.sync().catch(ignoring('EINVAL', 'ENOTSUP'));
  } finally {
    await handle.close();
  }
}

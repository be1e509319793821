import { dirname } from 'node:path';
import { codeOf, ignoring } from './disk-errors.ts';
import type { FileSystem } from './file-system.ts';

/** Makes the directory and its parents where they are missing. */
export async function makeDirectoryDurably(disk: FileSystem, path: string): Promise<void> {
  await makeWithParents(disk, path);
  // Sync above those that were there too: a process may have made them, and died before its sync.
  for (let child = path; dirname(child) !== child; child = dirname(child)) {
    // A parent that this user cannot open or change was not made by this user's job.
    await disk.syncDirectory(dirname(child)).catch(ignoring('EACCES', 'EPERM', 'EROFS'));
  }
}

async function makeWithParents(disk: FileSystem, path: string): Promise<void> {
  try {
    await disk.makeDirectory(path).catch(ignoring('EEXIST'));
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' || dirname(path) === path) throw error;
    await makeWithParents(disk, dirname(path));
    await disk.makeDirectory(path).catch(ignoring('EEXIST'));
  }
}

/** Both the bytes and the name are durable afterwards. */
export async function createFileDurably(disk: FileSystem, path: string, bytes: Uint8Array): Promise<void> {
  const file = await disk.createFile(path);
  try {
    await file.append(bytes);
    await file.sync();
  } finally {
    await file.close();
  }
  await disk.syncDirectory(dirname(path));
}

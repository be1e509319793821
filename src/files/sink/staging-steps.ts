import { dirname } from 'node:path';
import { ignoring } from '../../disk/disk-errors.ts';
import { makeDirectoryDurably } from '../../disk/durable-steps.ts';
import type { FileSystem, WritableFile } from '../../disk/file-system.ts';

/** Makes the staging directory again if it is gone. The file's name is not durable yet. */
export async function createStaged(disk: FileSystem, path: string): Promise<WritableFile> {
  const file = await disk.createFile(path).catch(ignoring('ENOENT'));
  if (file) return file;
  await makeDirectoryDurably(disk, dirname(path));
  return disk.createFile(path);
}

/** Writes to a deleted file succeed. Found out now, that costs a restart; at the commit, it costs the records. */
export async function checkStagedSize(disk: FileSystem, path: string, byteLength: number): Promise<void> {
  if ((await disk.sizeOf(path)) !== byteLength) throw new Error('a staged file was changed from outside');
}

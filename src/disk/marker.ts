import { ignoring } from './disk-errors.ts';
import type { FileSystem } from './file-system.ts';

// A marker is an empty file whose name is its value. If no name is used twice, renaming it is a compare-and-swap, on
// any file system, and one that a crash cannot leave half done. It is durable once its directory is synced.

export async function createMarker(disk: FileSystem, path: string): Promise<void> {
  const file = await disk.createFile(path).catch(ignoring('EEXIST'));
  await file?.close();
}

/** False if the marker no longer has the expected name. */
export async function swapMarker(disk: FileSystem, expected: string, next: string): Promise<boolean> {
  return (await disk.rename(expected, next).then(() => true, ignoring('ENOENT'))) ?? false;
}

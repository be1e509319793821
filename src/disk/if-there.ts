import { ignoring } from './disk-errors.ts';
import type { FileSystem } from './file-system.ts';

// Steps on a path that another process may have taken away.

export async function listIfThere(disk: FileSystem, directory: string): Promise<string[]> {
  return (await disk.list(directory).catch(ignoring('ENOENT'))) ?? [];
}

export function sizeIfThere(disk: FileSystem, path: string): Promise<number | undefined> {
  return disk.sizeOf(path).catch(ignoring('ENOENT'));
}

export function removeIfThere(disk: FileSystem, path: string): Promise<void> {
  return disk.removeFile(path).catch(ignoring('ENOENT'));
}

export function syncIfThere(disk: FileSystem, directory: string): Promise<void> {
  return disk.syncDirectory(directory).catch(ignoring('ENOENT'));
}

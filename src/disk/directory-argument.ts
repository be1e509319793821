import { resolve } from 'node:path';
import { invalidOption } from '../../actors/contracts/errors.ts';

/** The absolute path, fixed now so that a later `chdir` does not move it. */
export function resolveDirectory(owner: string, directory: unknown): string {
  if (typeof directory !== 'string' || directory === '' || directory.includes('\0')) {
    throw invalidOption(`${owner} needs the path of a directory, as a string.`);
  }
  // A URL would otherwise become a local directory named after its scheme. The rest of it may hold a password.
  const scheme = /^[a-z][a-z\d+.-]+:\/\//i.exec(directory)?.[0];
  if (scheme !== undefined)
    throw invalidOption(`${owner} cannot write to ${scheme}. Give the path of a local directory.`);
  return resolve(directory);
}

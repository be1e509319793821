import { isUtf8 } from 'node:buffer';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const storedBytes = (bytes) => (isUtf8(bytes) ? bytes.toString() : { base64: bytes.toString('base64') });
export const bytesOf = (stored) => (stored.base64 ? Buffer.from(stored.base64, 'base64') : Buffer.from(stored));

/** By path: text, `{ base64 }`, or null for a directory. */
export function readTree(directory) {
  const contentsOf = (path) => (statSync(path).isDirectory() ? null : storedBytes(readFileSync(path)));
  const paths = readdirSync(directory, { recursive: true }).sort();
  return Object.fromEntries(paths.map((path) => [path, contentsOf(join(directory, path))]));
}

export function writeTree(directory, tree) {
  for (const [name, contents] of Object.entries(tree)) {
    const path = join(directory, name);
    mkdirSync(contents === null ? path : dirname(path), { recursive: true });
    if (contents !== null) writeFileSync(path, bytesOf(contents));
  }
}

/** For a scene whose whole world is its directory. */
export function keepingTree(directory) {
  return { save: () => readTree(directory), restore: (tree) => writeTree(directory, tree) };
}

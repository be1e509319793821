import { join } from 'node:path';
import { from, sequence } from '../../../src/index.ts';
import { keepingTree } from './file-tree.ts';

/** Its checkpoints hold nothing of the environment, so a store's bytes can be kept as they are, checksums included. */
export const numbers = (options) => from(sequence(0, 29, { splits: 3 }), options);

const inDirectory =
  (ending) =>
  ({ directory }) => ({
    stream: numbers,
    options: { state: join(directory, 'state'), name: 'numbers' },
    ...keepingTree(directory),
    ...ending,
  });

export const DIRECTORY_STORE_CASES = {
  'directory-store': inDirectory({}),
  'directory-store-stopped': inDirectory({ stopsAtCommit: 2 }),
};

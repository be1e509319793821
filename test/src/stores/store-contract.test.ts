import { describe } from 'vitest';
import { nodeFileSystem } from '../../../src/disk/node-file-system.ts';
import { directoryStore, directoryStoreOn } from '../../../src/stores/directory-store.ts';
import { memoryStore } from '../../../src/stores/memory-store.ts';
import { temporaryDirectory } from '../disk/temporary-directory.ts';
import { fencingContract, storeContract } from './store-contract.ts';

describe('memoryStore', () => storeContract(memoryStore));

describe('directoryStore', () => {
  storeContract(() => directoryStore(temporaryDirectory()));
  fencingContract(() => {
    const directory = temporaryDirectory();
    // A lock that stops nobody, as between two machines.
    const old = directoryStoreOn(nodeFileSystem, async () => async () => undefined, directory);
    return { old, successor: directoryStore(directory), freeze() {}, thaw() {} };
  });
});

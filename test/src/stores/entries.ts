import { resolve } from 'node:path';
import type { CheckpointStore, StoredCheckpoint } from '../../../actors/contracts/checkpoint-store.ts';
import { directoryStoreOn } from '../../../src/stores/directory-store.ts';
import type { Interceptor, SimulatedDisk } from '../disk/simulated-disk.ts';

export const STATE = resolve('/data/state');

export function entry(revision: number, by = 'owner'): StoredCheckpoint {
  return { revision, bytes: new TextEncoder().encode(JSON.stringify({ revision, by }, null, 1)) };
}

/** With a lock that stops nobody, as between two machines. */
export function unlockedStore(disk: SimulatedDisk, intercept?: Interceptor): CheckpointStore {
  return directoryStoreOn(disk.mount(intercept), async () => async () => undefined, STATE);
}

/** Opens, claims, writes the entries and closes. Gives what the claim found. */
export async function visit(
  store: CheckpointStore,
  ...entries: StoredCheckpoint[]
): Promise<{ epoch: number; latest: StoredCheckpoint | undefined }> {
  const session = await store.open();
  try {
    const claim = await session.claim();
    for (const checkpoint of entries) await session.write(claim.epoch, checkpoint);
    return claim;
  } finally {
    await session.close();
  }
}

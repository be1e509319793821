import { decodeCheckpoint } from '../../actors/serialization/checkpoint-format.ts';
import { memoryStore } from '../../src/index.ts';
import { script } from './script.ts';

/**
 * A memory store that a later job takes over, as it would from a dead process.
 * Points: `open`, `claim`, `write` (before it lands), `written` (after) and `close`.
 */
export function scriptedStore() {
  const inner = memoryStore();
  let holder;
  const store = {
    ...script(),
    /** Every write that was tried. */
    writes: [],
    latest: undefined,
    openSessions: 0,
    async open() {
      await store.play('open');
      await holder?.close();
      const session = (holder = await inner.open());
      store.openSessions++;
      return {
        async claim() {
          await store.play('claim');
          return session.claim();
        },
        async write(epoch, entry) {
          const land = async () => {
            await session.write(epoch, entry);
            store.latest = decodeCheckpoint(entry.bytes);
          };
          store.writes.push(entry);
          await store.play('write', land);
          await land();
          await store.play('written');
        },
        async close() {
          await store.play('close');
          store.openSessions--;
          await session.close();
        },
      };
    },
  };
  return store;
}

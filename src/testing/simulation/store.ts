import type { StoredCheckpoint, StoreSession } from '../../../actors/contracts/checkpoint-store.ts';
import { FatalError } from '../../../actors/contracts/errors.ts';
import type { SimulatedProcess } from './process.ts';
import { InjectedError, throwIfStruck, type World } from './world.ts';

function superseded(): FatalError {
  return new FatalError('Another owner has claimed the state.', { code: 'SUPERSEDED' });
}

/** A store with no lock, as if every lease had run out: nothing but the epoch keeps an old owner from doing harm. */
export class SimulatedStore {
  readonly #world: World;
  #epoch = 0;
  #latest: StoredCheckpoint | undefined;

  constructor(world: World) {
    this.#world = world;
  }

  sessionFor(process: SimulatedProcess): StoreSession {
    const world = this.#world;
    let ownEpoch: number | undefined;
    return {
      claim: () =>
        process.callOut(() => {
          if (ownEpoch !== undefined && ownEpoch !== this.#epoch) throw superseded();
          ownEpoch = ++this.#epoch;
          throwIfStruck(world, 'claimFails');
          return { epoch: ownEpoch, latest: this.#latest };
        }),
      write: (epoch, checkpoint) =>
        process.callOut(() => {
          throwIfStruck(world, 'storeFailsBeforeWriting');
          if (world.strikes('storeWritesLate')) {
            world.scheduler.after(world.random.between(1, 120), () => this.#write(epoch, checkpoint));
            throw new InjectedError('storeWritesLate');
          }
          if (epoch !== this.#epoch) throw superseded();
          if (!this.#write(epoch, checkpoint)) throw new Error(`Revision ${checkpoint.revision} is out of turn.`);
          throwIfStruck(world, 'storeFailsAfterWriting');
        }, process.latencyMs() * 3),
      close: () => Promise.resolve(),
    };
  }

  /** Whether the entry is now the latest. */
  #write(epoch: number, checkpoint: StoredCheckpoint): boolean {
    const latest = this.#latest;
    if (epoch !== this.#epoch) return false;
    if (checkpoint.revision === latest?.revision) return Buffer.compare(checkpoint.bytes, latest.bytes) === 0;
    if (checkpoint.revision !== (latest?.revision ?? 0) + 1) return false;
    this.#latest = checkpoint;
    this.#world.checker.stored(checkpoint.bytes);
    return true;
  }
}

import type {
  CheckpointStore,
  StoreClaim,
  StoredCheckpoint,
  StoreSession,
} from '../../actors/contracts/checkpoint-store.ts';
import { revisionOutOfTurn, sessionClosed, stateInUse, superseded } from './store-errors.ts';

const STATE = 'The state in memory';

/** Keeps the latest checkpoint for as long as this object lives: it survives a failed reader, not a dead process. */
export function memoryStore(): CheckpointStore {
  let highestEpoch = 0;
  let latest: StoredCheckpoint | undefined;
  let holder: StoreSession | undefined;

  function open(): StoreSession {
    if (holder) throw stateInUse(STATE, 'another job in this process');
    let ownEpoch: number | undefined;

    function checkOwner(epoch: number): void {
      if (epoch !== highestEpoch) throw superseded(STATE);
      if (session !== holder) throw sessionClosed(STATE);
    }

    function claim(above: number): StoreClaim {
      checkOwner(ownEpoch ?? highestEpoch);
      ownEpoch = highestEpoch = Math.max(highestEpoch, above) + 1;
      return { epoch: ownEpoch, latest: latest && copyOf(latest) };
    }

    function write(epoch: number, checkpoint: StoredCheckpoint): void {
      checkOwner(epoch);
      if (latest && isSame(latest, checkpoint)) return;
      const latestRevision = latest?.revision ?? 0;
      if (checkpoint.revision !== latestRevision + 1)
        throw revisionOutOfTurn(STATE, checkpoint.revision, latestRevision);
      latest = copyOf(checkpoint);
    }

    const session: StoreSession = {
      claim: (above = 0) => promiseOf(() => claim(above)),
      write: (epoch, checkpoint) => promiseOf(() => write(epoch, checkpoint)),
      close: () =>
        promiseOf(() => {
          if (holder === session) holder = undefined;
        }),
    };
    holder = session;
    return session;
  }

  return { open: () => promiseOf(open) };
}

/** Runs the step at once, and turns a throw into a rejection. */
function promiseOf<T>(step: () => T): Promise<T> {
  return new Promise((resolve) => resolve(step()));
}

function copyOf({ revision, bytes }: StoredCheckpoint): StoredCheckpoint {
  return { revision, bytes: new Uint8Array(bytes) };
}

function isSame(a: StoredCheckpoint, b: StoredCheckpoint): boolean {
  return (
    a.revision === b.revision && a.bytes.length === b.bytes.length && a.bytes.every((byte, i) => byte === b.bytes[i])
  );
}

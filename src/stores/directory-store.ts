import type { CheckpointStore, StoredCheckpoint, StoreSession } from '../../actors/contracts/checkpoint-store.ts';
import { FatalError, HeadwaterError } from '../../actors/contracts/errors.ts';
import { resolveDirectory } from '../disk/directory-argument.ts';
import { diskFailed, ignoring, reasonOf } from '../disk/disk-errors.ts';
import { makeDirectoryDurably } from '../disk/durable-steps.ts';
import type { FileSystem } from '../disk/file-system.ts';
import { nodeFileSystem } from '../disk/node-file-system.ts';
import { isLocked, lockDirectory, type LockDirectory } from './directory-lock.ts';
import { StateDirectory } from './state-directory.ts';
import { sessionClosed, superseded } from './store-errors.ts';

/** Keeps checkpoints in a local directory, which is made if it is missing. They survive `kill -9` and power loss. */
export function directoryStore(path: string): CheckpointStore {
  return directoryStoreOn(nodeFileSystem, lockDirectory, resolveDirectory('directoryStore', path));
}

/** Not part of the package's surface: tests supply the disk and the lock. */
export function directoryStoreOn(disk: FileSystem, lock: LockDirectory, directory: string): CheckpointStore {
  return {
    writesToDirectory: directory,
    open: () =>
      orUnusable(directory, async () => {
        await makeDirectoryDurably(disk, directory);
        return sessionOver(new StateDirectory(disk, directory), directory, await lock(directory));
      }),
  };
}

export interface StoredState {
  readonly latest: StoredCheckpoint | undefined;
  /** Whether a live process holds the state. */
  readonly isInUse: boolean;
}

/** Takes no lock and changes nothing, so it is safe beside a running job. A missing directory has no checkpoint. */
export async function readLatest(path: string): Promise<StoredState> {
  const directory = resolveDirectory('readLatest', path);
  return orUnusable(directory, async () => {
    const isInUse = await isLocked(directory);
    return { latest: await new StateDirectory(nodeFileSystem, directory).readLatest(), isInUse };
  });
}

/** Makes the next start a fresh one, in one atomic step. Refused while the state is in use. */
export async function discardState(path: string): Promise<void> {
  const directory = resolveDirectory('discardState', path);
  await orUnusable(directory, async () => {
    if (!(await nodeFileSystem.list(directory).catch(ignoring('ENOENT')))) return;
    const release = await lockDirectory(directory);
    await new StateDirectory(nodeFileSystem, directory).discard().finally(release);
  });
}

function sessionOver(state: StateDirectory, directory: string, release: () => Promise<void>): StoreSession {
  let ownEpoch: number | undefined;
  let lastCall: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;

  /** One at a time, so that the repeat of a slow write finds it either landed or failed. */
  function inTurn<T>(call: () => Promise<T>): Promise<T> {
    if (closing) return Promise.reject(sessionClosed(state.description));
    const result = lastCall.then(call).catch((error: unknown) => {
      // The outcome is unknown, and the call may be repeated.
      throw diskFailed(`Storing the state in ${directory}`, 'STATE_FAILED', error);
    });
    lastCall = result.catch(() => undefined);
    return result;
  }

  return {
    claim: (above = 0) =>
      inTurn(async () => {
        const { epoch } = await state.raiseEpoch(ownEpoch, above);
        ownEpoch = epoch;
        await state.sync();
        return { epoch, latest: await state.readLatest() };
      }),
    write: (epoch, checkpoint) =>
      inTurn(async () => {
        if (epoch !== ownEpoch) throw superseded(state.description);
        await state.write(epoch, checkpoint);
      }),
    close: () => (closing ??= lastCall.then(release)),
  };
}

function orUnusable<T>(directory: string, use: () => Promise<T>): Promise<T> {
  return use().catch((cause: unknown) => {
    if (cause instanceof HeadwaterError) throw cause;
    const message = `Cannot use ${directory} for the state: ${reasonOf(cause)}. Fix that, or choose another directory.`;
    throw new FatalError(message, { code: 'STATE_UNUSABLE', cause });
  });
}

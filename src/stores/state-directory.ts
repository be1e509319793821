import { join } from 'node:path';
import type { StoredCheckpoint } from '../../actors/contracts/checkpoint-store.ts';
import { ignoring } from '../disk/disk-errors.ts';
import { createFileDurably } from '../disk/durable-steps.ts';
import type { FileSystem } from '../disk/file-system.ts';
import { listIfThere, removeIfThere } from '../disk/if-there.ts';
import { createMarker, swapMarker } from '../disk/marker.ts';
import { decodeCheckpointFile, encodeCheckpointFile } from './checkpoint-file.ts';
import { revisionOutOfTurn, stateDamaged, superseded } from './store-errors.ts';

/** Who may write, and which checkpoint file is the latest. Revision 0 is none. */
export interface Head {
  readonly epoch: number;
  readonly revision: number;
  /** The epoch that wrote this revision. It is in the file's name, so that two owners never write the same file. */
  readonly writtenIn: number;
}

const FIRST_HEAD: Head = { epoch: 0, revision: 0, writtenIn: 0 };
const HEAD_NAME = /^head-(\d+)-at-(\d+)-(\d+)$/;
const CHECKPOINT_NAME = /^checkpoint-\d+-(\d+)\.json$/;
/** A try fails only when another owner has changed the head meanwhile. */
const MAX_TRIES = 100;
/** A listing made during a rename may show neither name. */
const MAX_LISTINGS = 3;

/**
 * The files of a directory store. Every change takes effect by one rename of the head marker, whose names are never
 * used twice. An owner that has been superseded, however long it slept, therefore has nothing to rename.
 */
export class StateDirectory {
  readonly description: string;
  readonly #disk: FileSystem;
  readonly #path: string;

  constructor(disk: FileSystem, path: string) {
    this.#disk = disk;
    this.#path = path;
    this.description = `The state in ${path}`;
  }

  /** `ownEpoch` is that of the caller's earlier claim, if it made one. The result is durable after `sync`. */
  async raiseEpoch(ownEpoch: number | undefined, above: number): Promise<Head> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const head = await (ownEpoch === undefined ? this.#readHead() : this.#readOwnHead(ownEpoch));
      if (!head) {
        await createMarker(this.#disk, this.#headPath(FIRST_HEAD));
        continue;
      }
      const next = { ...head, epoch: Math.max(head.epoch, above) + 1 };
      if (await this.#swapHead(head, next)) return next;
    }
    throw this.#keepsChanging();
  }

  sync(): Promise<void> {
    return this.#disk.syncDirectory(this.#path);
  }

  async readLatest(): Promise<StoredCheckpoint | undefined> {
    let head = await this.#readHead();
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      if (!head || head.revision === 0) return undefined;
      const path = this.#checkpointPath(head);
      const contents = await this.#disk.readFile(path).catch(ignoring('ENOENT'));
      if (contents) return decodeCheckpointFile(path, head.revision, contents);
      // A running job may have pruned it just now.
      head = await this.#readHead();
      if (head && this.#checkpointPath(head) === path) throw stateDamaged(path, 'is missing');
    }
    throw this.#keepsChanging();
  }

  async write(epoch: number, checkpoint: StoredCheckpoint): Promise<void> {
    const head = await this.#readOwnHead(epoch);
    const next = { epoch, revision: checkpoint.revision, writtenIn: epoch };
    if (checkpoint.revision === head.revision + 1) {
      const path = this.#checkpointPath(next);
      // What a failed try left cannot be trusted, even if a second sync of it succeeds.
      await removeIfThere(this.#disk, path);
      await createFileDurably(this.#disk, path, encodeCheckpointFile(checkpoint));
      if (!(await this.#swapHead(head, next))) throw superseded(this.description);
      await this.sync();
      // The write has succeeded whatever happens here, and the next one prunes again.
      await this.#prune(next).catch(() => undefined);
    } else if (await this.#isLatest(checkpoint)) {
      await this.sync();
    } else {
      // What was read may be a later owner's.
      await this.#readOwnHead(epoch);
      throw revisionOutOfTurn(this.description, checkpoint.revision, head.revision);
    }
  }

  /** Reads no file, so it works whatever the damage. */
  async discard(): Promise<void> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const names = await listIfThere(this.#disk, this.#path);
      const head = highestHead(names);
      const epoch = names.reduce((highest, name) => Math.max(highest, epochOf(name) ?? 0), 0) + 1;
      const next = { ...FIRST_HEAD, epoch };
      if (!head) await createMarker(this.#disk, this.#headPath(next));
      else if (!(await this.#swapHead(head, next))) continue;
      await this.sync();
      return this.#prune(next);
    }
    throw this.#keepsChanging();
  }

  async #isLatest({ revision, bytes }: StoredCheckpoint): Promise<boolean> {
    const latest = await this.readLatest();
    return latest?.revision === revision && Buffer.compare(latest.bytes, bytes) === 0;
  }

  /** Leaves the files of later epochs alone: this owner may have been superseded since its write. */
  async #prune(head: Head): Promise<void> {
    const kept = [this.#headPath(head), this.#checkpointPath(head)];
    for (const name of await listIfThere(this.#disk, this.#path)) {
      const path = join(this.#path, name);
      if ((epochOf(name) ?? Infinity) <= head.epoch && !kept.includes(path)) await removeIfThere(this.#disk, path);
    }
  }

  async #readOwnHead(epoch: number): Promise<Head> {
    const head = await this.#readHead();
    if (!head) throw stateDamaged(this.#path, 'was emptied while the job ran');
    if (head.epoch !== epoch) throw superseded(this.description);
    return head;
  }

  async #readHead(): Promise<Head | undefined> {
    let names: string[] = [];
    for (let listings = 0; listings < MAX_LISTINGS; listings++) {
      names = await listIfThere(this.#disk, this.#path);
      const head = highestHead(names);
      if (head) return head;
    }
    if (names.some((name) => CHECKPOINT_NAME.test(name)))
      throw stateDamaged(this.#path, 'has a checkpoint but no head file');
    return undefined;
  }

  #swapHead(expected: Head, next: Head): Promise<boolean> {
    return swapMarker(this.#disk, this.#headPath(expected), this.#headPath(next));
  }

  #headPath({ epoch, revision, writtenIn }: Head): string {
    return join(this.#path, `head-${epoch}-at-${revision}-${writtenIn}`);
  }

  #checkpointPath({ revision, writtenIn }: Head): string {
    return join(this.#path, `checkpoint-${revision}-${writtenIn}.json`);
  }

  #keepsChanging(): Error {
    return new Error('another process keeps changing it');
  }
}

/** There are two only after a race to make the first, or where a copy was restored over the state. */
function highestHead(names: readonly string[]): Head | undefined {
  const heads = names.flatMap((name) => {
    const match = HEAD_NAME.exec(name);
    return match ? { epoch: Number(match[1]), revision: Number(match[2]), writtenIn: Number(match[3]) } : [];
  });
  return heads.sort((a, b) => b.epoch - a.epoch || b.revision - a.revision)[0];
}

/** The epoch that made the file, or undefined if it is neither a head nor a checkpoint. */
function epochOf(name: string): number | undefined {
  const match = HEAD_NAME.exec(name) ?? CHECKPOINT_NAME.exec(name);
  return match ? Number(match[1]) : undefined;
}

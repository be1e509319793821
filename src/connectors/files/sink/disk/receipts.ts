import { join } from 'node:path';
import type { CommitContext } from '../../../../../actors/contracts/sink.ts';
import { ignoring } from '../../../../disk/disk-errors.ts';
import type { FileSystem } from '../../../../disk/file-system.ts';
import { listIfThere, removeIfThere, sizeIfThere } from '../../../../disk/if-there.ts';
import { createMarker, swapMarker } from '../../../../disk/marker.ts';
import {
  fileIdOf,
  jobKeyOf,
  NO_FILE_ID,
  parseDataName,
  parseReceiptName,
  parseRiderName,
  receiptName,
  riderName,
  STAGING,
  type CommitIdentity,
  type Receipt,
} from '../output/file-names.ts';
import { preparedLost } from '../output/output-errors.ts';
import type { PreparedFile, PreparedFiles } from '../output/prepared-files.ts';

/** A try fails only when a concurrent commit of the same job has got further, so a few are plenty. */
const MAX_TRIES = 10;
/** Deeper than any partition, and an end to links that form a loop. */
const MAX_WALK_DEPTH = 8;

/**
 * A staged file that is gone was either committed or deleted, and a consumer may have taken the data file that would
 * tell which. So each job has one receipt, a marker that a commit advances after it has found all its files and before
 * it renames any. The receipt also fixes the names for every repeat of that commit.
 *
 * Where a job has several sinks on the directory, the first advances the receipt, and each other adds a rider to it
 * once it has found its own files.
 */
export class Receipts {
  readonly #disk: FileSystem;
  readonly #directory: string;
  readonly #staging: string;

  constructor(disk: FileSystem, directory: string) {
    this.#disk = disk;
    this.#directory = directory;
    this.#staging = join(directory, STAGING);
  }

  /** The commit's number in the directory, not yet durable. Undefined if the commit is known to be complete. */
  async take(files: PreparedFiles, { jobId, checkpointId }: CommitContext): Promise<number | undefined> {
    const commit = { jobKey: jobKeyOf(jobId), checkpointId, firstFileId: fileIdOf(files[0]!.name) };
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const { own, isTaken } = await this.#standingOf(commit);
      if (own && isTaken) return own.sequence;
      const gone = await this.#goneFromStaging(files, checkpointId);
      if (gone.length > 0) {
        // A concurrent commit may have taken them since the receipt was read.
        const now = await this.#standingOf(commit);
        if (now.isTaken || now.own?.sequence !== own?.sequence) continue;
        // A later commit starts only when this one is complete.
        if (own && own.checkpointId > checkpointId && gone.length === files.length) return undefined;
        await this.#requireCommitted(gone, checkpointId);
      }
      if (!own) {
        await this.#create(commit);
        continue;
      }
      const sequence = await (own.checkpointId === checkpointId
        ? this.#addRider(own, commit)
        : this.#advance(own, commit));
      if (sequence !== undefined) return sequence;
    }
    throw new Error(`the receipt in ${STAGING} keeps changing`);
  }

  async #standingOf(commit: CommitIdentity): Promise<{ own: Receipt | undefined; isTaken: boolean }> {
    const names = await listIfThere(this.#disk, this.#staging);
    const own = receiptsLatestFirst(names).find(({ jobKey }) => jobKey === commit.jobKey);
    const isTaken =
      own?.checkpointId === commit.checkpointId &&
      (own.firstFileId === commit.firstFileId || names.includes(riderName(commit)));
    return { own, isTaken };
  }

  async #addRider(own: Receipt, commit: CommitIdentity): Promise<number> {
    await createMarker(this.#disk, join(this.#staging, riderName(commit)));
    return own.sequence;
  }

  /** Undefined if a concurrent commit moved the receipt first. */
  async #advance(own: Receipt, commit: CommitIdentity): Promise<number | undefined> {
    const names = await listIfThere(this.#disk, this.#staging);
    // After the last commit of any job, so that names sort in commit order.
    const [latest = own] = receiptsLatestFirst(names);
    const next = { ...commit, sequence: latest.sequence + 1 };
    if (!(await swapMarker(this.#disk, this.#pathOf(own), this.#pathOf(next)))) return undefined;
    for (const name of names) {
      const rider = parseRiderName(name);
      if (rider?.jobKey === commit.jobKey && rider.checkpointId < commit.checkpointId) {
        await removeIfThere(this.#disk, join(this.#staging, name));
      }
    }
    return next.sequence;
  }

  /** Starts after the data files that are there, in case their job's receipt is not. */
  async #create(commit: CommitIdentity): Promise<void> {
    const sequence = await this.#highestSequenceIn(this.#directory, 0);
    await this.#disk.makeDirectory(this.#staging).catch(ignoring('EEXIST'));
    // A concurrent commit that got here first may have moved files already, and its receipt must stay the only one.
    if ((await this.#standingOf(commit)).own) return;
    await createMarker(this.#disk, this.#pathOf({ ...commit, checkpointId: 0, firstFileId: NO_FILE_ID, sequence }));
  }

  async #highestSequenceIn(folder: string, depth: number): Promise<number> {
    // What only looks like a partition, or is another user's, holds no file that this job's must sort after.
    const names = await this.#disk
      .list(folder)
      .catch(depth > 0 ? ignoring('ENOENT', 'ENOTDIR', 'EACCES') : ignoring('ENOENT'));
    let highest = 0;
    for (const name of names ?? []) {
      const isPartition = name.includes('=') && depth < MAX_WALK_DEPTH;
      const sequence = isPartition
        ? await this.#highestSequenceIn(join(folder, name), depth + 1)
        : parseDataName(name)?.sequence;
      highest = Math.max(highest, sequence ?? 0);
    }
    return highest;
  }

  async #goneFromStaging(files: PreparedFiles, checkpointId: number): Promise<PreparedFile[]> {
    const gone: PreparedFile[] = [];
    for (const file of files) {
      const path = join(this.#staging, file.name);
      const size = await sizeIfThere(this.#disk, path);
      if (size === undefined) gone.push(file);
      else if (size !== file.byteLength)
        throw preparedLost(path, checkpointId, `went from ${file.byteLength} to ${size} bytes`);
    }
    return gone;
  }

  /** Without a receipt, only the data file itself shows that a staged file was committed. */
  async #requireCommitted(files: PreparedFiles, checkpointId: number): Promise<void> {
    const committed = new Set<string | undefined>();
    for (const folder of new Set(files.map(({ folder = '' }) => folder))) {
      const names = await listIfThere(this.#disk, join(this.#directory, folder));
      for (const name of names) committed.add(parseDataName(name)?.fileId);
    }
    const lost = files.find(({ name }) => !committed.has(fileIdOf(name)));
    if (lost) throw preparedLost(join(this.#staging, lost.name), checkpointId, 'was deleted');
  }

  #pathOf(receipt: Receipt): string {
    return join(this.#staging, receiptName(receipt));
  }
}

function receiptsLatestFirst(names: readonly string[]): Receipt[] {
  const receipts = names.flatMap((name) => parseReceiptName(name) ?? []);
  return receipts.sort((a, b) => b.sequence - a.sequence || b.checkpointId - a.checkpointId);
}

import { join } from 'node:path';
import type { CleanUpContext, CommitContext } from '../../../actors/contracts/sink.ts';
import { codeOf, ignoring } from '../../disk/disk-errors.ts';
import { makeDirectoryDurably } from '../../disk/durable-steps.ts';
import type { FileSystem } from '../../disk/file-system.ts';
import { createMarker, swapMarker } from '../../disk/marker.ts';
import {
  dataName,
  jobKeyOf,
  parseDataName,
  parseReceiptName,
  parseStagedName,
  receiptName,
  STAGING,
} from './file-names.ts';
import type { Receipt } from './file-names.ts';
import { preparedLost } from './output-errors.ts';
import type { PreparedFile, PreparedFiles } from './prepared-files.ts';

/** A try fails only when a concurrent commit of the same job has got further, so a few are plenty. */
const MAX_RECEIPT_TRIES = 10;
const PROBE = '.staging-probe';

/**
 * Commits staged files by renaming them. A staged file that is gone was either committed or deleted, and a consumer may
 * have taken the data file that would tell which. So each job has one receipt, a marker that a commit advances after it
 * has found all its files and before it renames any. The receipt also fixes the names for every repeat of that commit.
 */
export class OutputDirectory {
  private readonly disk: FileSystem;
  private readonly path: string;
  private readonly staging: string;

  constructor(disk: FileSystem, path: string) {
    this.disk = disk;
    this.path = path;
    this.staging = join(path, STAGING);
  }

  /** Makes the directory, and takes the steps of a write and a commit with an empty file, to see that they work. */
  async open(): Promise<void> {
    await makeDirectoryDurably(this.disk, this.staging);
    // Every job uses the same two names, so that the next start removes what a crash left here.
    const [probe, movedProbe] = [join(this.staging, PROBE), join(this.path, PROBE)];
    await createMarker(this.disk, probe);
    await swapMarker(this.disk, probe, movedProbe).finally(() => this.remove(probe));
    await this.remove(movedProbe);
  }

  async commit(files: PreparedFiles, context: CommitContext): Promise<void> {
    if (files.length === 0) return;
    const receipt = await this.takeReceipt(files, context);
    if (!receipt) return;
    // The receipt must be durable before any rename is, also when an earlier try made it.
    await this.disk.syncDirectory(this.staging);
    for (const [index, file] of files.entries()) {
      const name = dataName(receipt.sequence, index, files.length, fileIdOf(file), file.extension);
      await this.publish(file, join(this.path, name), context);
    }
    // A rename changes two directories, and is not durable until both are.
    await Promise.all([this.disk.syncDirectory(this.path), this.disk.syncDirectory(this.staging)]);
  }

  async cleanUp(context: CleanUpContext): Promise<void> {
    const jobKey = jobKeyOf(context.jobId);
    for (const name of await this.list(this.staging)) {
      const staged = parseStagedName(name);
      if (staged?.jobKey === jobKey && context.isDead(staged.writer)) await this.remove(join(this.staging, name));
    }
  }

  /** Undefined if the commit is known to be complete. */
  private async takeReceipt(
    files: PreparedFiles,
    { jobId, checkpointId }: CommitContext,
  ): Promise<Receipt | undefined> {
    const jobKey = jobKeyOf(jobId);
    for (let tries = 0; tries < MAX_RECEIPT_TRIES; tries++) {
      const own = await this.receiptOf(jobKey);
      if (own?.checkpointId === checkpointId) return own;
      const gone = await this.goneFromStaging(files, checkpointId);
      if (gone.length > 0) {
        // A concurrent commit may have taken them since the receipt was read.
        if ((await this.receiptOf(jobKey))?.sequence !== own?.sequence) continue;
        // A later commit starts only when this one is complete.
        if (own && own.checkpointId > checkpointId && gone.length === files.length) return undefined;
        await this.requireCommitted(gone, checkpointId);
      }
      if (!own) {
        await this.createReceipt(jobKey);
        continue;
      }
      // After the last commit of any job, so that names sort in commit order.
      const [latest] = await this.receiptsLatestFirst();
      const next = { jobKey, checkpointId, sequence: (latest ?? own).sequence + 1 };
      if (await swapMarker(this.disk, this.pathOf(own), this.pathOf(next))) return next;
    }
    throw new Error(`the receipt in ${STAGING} keeps changing`);
  }

  private async goneFromStaging(files: PreparedFiles, checkpointId: number): Promise<PreparedFile[]> {
    const gone: PreparedFile[] = [];
    for (const file of files) {
      const path = join(this.staging, file.name);
      const size = await this.disk.sizeOf(path).catch(ignoring('ENOENT'));
      if (size === undefined) gone.push(file);
      else if (size !== file.byteLength)
        throw preparedLost(path, checkpointId, `went from ${file.byteLength} to ${size} bytes`);
    }
    return gone;
  }

  /** Without a receipt, only the data file itself shows that a staged file was committed. */
  private async requireCommitted(files: PreparedFiles, checkpointId: number): Promise<void> {
    const committed = new Set((await this.list(this.path)).map((name) => parseDataName(name)?.fileId));
    const lost = files.find((file) => !committed.has(fileIdOf(file)));
    if (lost) throw preparedLost(join(this.staging, lost.name), checkpointId, 'was deleted');
  }

  private async receiptOf(jobKey: string): Promise<Receipt | undefined> {
    return (await this.receiptsLatestFirst()).find((receipt) => receipt.jobKey === jobKey);
  }

  private async receiptsLatestFirst(): Promise<Receipt[]> {
    const receipts = (await this.list(this.staging)).flatMap((name) => parseReceiptName(name) ?? []);
    return receipts.sort((a, b) => b.sequence - a.sequence || b.checkpointId - a.checkpointId);
  }

  /** Starts after the data files that are there, in case their job's receipt is not. */
  private async createReceipt(jobKey: string): Promise<void> {
    const names = await this.list(this.path);
    const sequence = names.reduce((highest, name) => Math.max(highest, parseDataName(name)?.sequence ?? 0), 0);
    await this.disk.makeDirectory(this.staging).catch(ignoring('EEXIST'));
    // A concurrent commit that got here first may have moved files already, and its receipt must stay the only one.
    if (await this.receiptOf(jobKey)) return;
    await createMarker(this.disk, this.pathOf({ jobKey, checkpointId: 0, sequence }));
  }

  private async publish(file: PreparedFile, target: string, context: CommitContext): Promise<void> {
    try {
      await this.disk.rename(join(this.staging, file.name), target);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
      if ((await this.disk.sizeOf(target).catch(ignoring('ENOENT'))) !== undefined) return;
      context.warn(`${target} is not there. Its commit had begun, so it counts as taken by a consumer.`);
    }
  }

  private pathOf(receipt: Receipt): string {
    return join(this.staging, receiptName(receipt));
  }

  private async list(directory: string): Promise<string[]> {
    return (await this.disk.list(directory).catch(ignoring('ENOENT'))) ?? [];
  }

  private remove(path: string): Promise<void> {
    return this.disk.removeFile(path).catch(ignoring('ENOENT'));
  }
}

function fileIdOf(file: PreparedFile): string {
  return parseStagedName(file.name)!.fileId;
}

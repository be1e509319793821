import { dirname, join } from 'node:path';
import type { CleanUpContext, CommitContext, WriterContext } from '../../../../../actors/contracts/sink.ts';
import { codeOf, ignoring } from '../../../../disk/disk-errors.ts';
import { makeDirectoryDurably } from '../../../../disk/durable-steps.ts';
import { fewAtOnce } from '../../../../disk/few-at-once.ts';
import type { FileSystem } from '../../../../disk/file-system.ts';
import { listIfThere, removeIfThere, sizeIfThere, syncIfThere } from '../../../../disk/if-there.ts';
import { createMarker, swapMarker } from '../../../../disk/marker.ts';
import { diskStaging } from './disk-staging.ts';
import { dataName, fileIdOf, jobKeyOf, parseStagedName, STAGING, SUCCESS } from '../output/file-names.ts';
import { outputUnwritable } from '../output/output-errors.ts';
import type { CommitOutcome, FolderMarks, Output, Staging } from '../output/output.ts';
import type { PreparedFile, PreparedFiles } from '../output/prepared-files.ts';
import { Receipts } from './receipts.ts';

const PROBE = '.staging-probe';
/** A try fails only when a consumer takes the folder away just then. */
const MAX_RENAME_TRIES = 5;

/** Commits staged files by renaming them. */
export class OutputDirectory implements Output {
  readonly path: string;
  readonly #disk: FileSystem;
  readonly #staging: string;
  readonly #receipts: Receipts;

  constructor(disk: FileSystem, path: string) {
    this.#disk = disk;
    this.path = path;
    this.#staging = join(path, STAGING);
    this.#receipts = new Receipts(disk, path);
  }

  open(): Promise<void> {
    return this.#probe().catch((error: unknown) => {
      throw outputUnwritable(this.path, error);
    });
  }

  stagingFor(context: WriterContext): Staging {
    return diskStaging(this.#disk, this.#staging, context);
  }

  marksFor(): FolderMarks {
    const disk = this.#disk;
    const path = this.path;
    const staging = this.#staging;
    return {
      listReminders: () => listIfThere(disk, staging),
      addReminder: (name) => createMarker(disk, join(staging, name)),
      syncReminders: () => disk.syncDirectory(staging),
      removeReminder: (name) => removeIfThere(disk, join(staging, name)),
      async markComplete(folder) {
        await createMarker(disk, join(path, folder, SUCCESS)).catch(ignoring('ENOENT'));
        await syncIfThere(disk, join(path, folder));
      },
    };
  }

  async commit(files: PreparedFiles, context: CommitContext): Promise<CommitOutcome> {
    if (files.length === 0) return 'done';
    const sequence = await this.#receipts.take(files, context);
    if (sequence === undefined) return 'overtaken';
    // The receipt must be durable before any rename is, also when an earlier try made it.
    await this.#disk.syncDirectory(this.#staging);
    await this.#makeFoldersOf(files);
    for (const [index, file] of files.entries()) {
      const name = dataName(sequence, index, files.length, fileIdOf(file.name), file.extension);
      await this.#publish(file, join(this.#folderOf(file), name), context);
    }
    // A rename changes two directories, and is not durable until both are.
    await fewAtOnce(new Set([...files.map((file) => this.#folderOf(file)), this.#staging]), (path) =>
      path === this.path || path === this.#staging ? this.#disk.syncDirectory(path) : syncIfThere(this.#disk, path),
    );
    return 'done';
  }

  async cleanUp(context: CleanUpContext): Promise<void> {
    const jobKey = jobKeyOf(context.jobId);
    for (const name of await listIfThere(this.#disk, this.#staging)) {
      const staged = parseStagedName(name);
      if (staged?.jobKey === jobKey && context.isDead(staged.writer)) {
        await removeIfThere(this.#disk, join(this.#staging, name));
      }
    }
  }

  /** Makes the directory, and takes the steps of a write and a commit with an empty file, to see that they work. */
  async #probe(): Promise<void> {
    await makeDirectoryDurably(this.#disk, this.#staging);
    // Every job uses the same two names, so that the next start removes what a crash left here.
    const [probe, movedProbe] = [join(this.#staging, PROBE), join(this.path, PROBE)];
    await createMarker(this.#disk, probe);
    await swapMarker(this.#disk, probe, movedProbe).finally(() => removeIfThere(this.#disk, probe));
    await removeIfThere(this.#disk, movedProbe);
  }

  /** A folder must be durable before a file moves into it, or a power loss takes the file from both places. */
  async #makeFoldersOf(files: PreparedFiles): Promise<void> {
    const folders = new Set<string>();
    await fewAtOnce(files, async (file) => {
      // A repeat must not bring back a folder that a consumer has taken.
      if (file.folder === undefined || !(await this.#isStaged(file))) return;
      for (let path = this.#folderOf(file); path.length > this.path.length; path = dirname(path)) folders.add(path);
    });
    // Parents sort first. If a consumer takes one meanwhile, `publish` makes it again.
    for (const path of [...folders].sort()) await this.#disk.makeDirectory(path).catch(ignoring('EEXIST', 'ENOENT'));
    // Also above those that were there: a process may have made them, and died before its sync.
    await fewAtOnce(new Set([...folders].map((path) => dirname(path))), (parent) => syncIfThere(this.#disk, parent));
  }

  async #publish(file: PreparedFile, target: string, context: CommitContext): Promise<void> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.#disk.rename(join(this.#staging, file.name), target);
      } catch (error) {
        if (codeOf(error) !== 'ENOENT') throw error;
        if (!(await this.#isStaged(file))) break;
        if (tries === MAX_RENAME_TRIES) throw error;
        await makeDirectoryDurably(this.#disk, dirname(target));
      }
    }
    if ((await sizeIfThere(this.#disk, target)) !== undefined) return;
    context.warn(`${target} is not there. Its commit had begun, so it counts as taken by a consumer.`);
  }

  async #isStaged(file: PreparedFile): Promise<boolean> {
    return (await sizeIfThere(this.#disk, join(this.#staging, file.name))) !== undefined;
  }

  #folderOf({ folder = '' }: PreparedFile): string {
    return join(this.path, folder);
  }
}

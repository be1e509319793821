import { invalidOption } from '../../../../../actors/contracts/errors.ts';
import type {
  CleanUpContext,
  CommitContext,
  SinkContext,
  WriterContext,
} from '../../../../../actors/contracts/sink.ts';
import { fewAtOnce } from '../../../../disk/few-at-once.ts';
import { jobKeyOf, STAGING, SUCCESS } from '../output/file-names.ts';
import type { CommitOutcome, FolderMarks, Output, Staging } from '../output/output.ts';
import type { PreparedFiles } from '../output/prepared-files.ts';
import {
  deleteObject,
  getText,
  headObject,
  listNames,
  listObjects,
  putText,
  type S3Caller,
} from '../../s3/object-requests.ts';
import type { S3Connection } from '../../s3/s3-connection.ts';
import { abortUploads, createUpload, isPending } from '../../s3/upload-requests.ts';
import { locate, MAX_KEY_BYTES } from '../../s3/s3-path.ts';
import { CLAIMS, parseClaimName, REMINDERS, runName, RUNS } from './bookkeeping.ts';
import { runsIn, takeRun } from './file-places.ts';
import { UploadCommit } from './upload-commit.ts';
import { PART_SIZES, type PartSizes } from './upload-slot.ts';
import { uploadStaging } from './upload-staging.ts';

/** Leaves room for the longest claim. */
const MAX_FOLDER_BYTES = MAX_KEY_BYTES - 324;

/** A file sink's output in a bucket. */
export class OutputFolder implements Output {
  /** Ends in a slash. */
  readonly path: string;
  readonly #connection: S3Connection;
  readonly #sizes: PartSizes;

  constructor(connection: S3Connection, path: string, sizes = PART_SIZES) {
    const { Key } = locate(path);
    // Servers and proxies differ in what they make of such names, so the output could land elsewhere.
    if (/(^|\/)\.{0,2}\//.test(Key) || Buffer.byteLength(Key) > MAX_FOLDER_BYTES) {
      throw invalidOption(
        `fileSink cannot write to ${path}. Give a folder of at most ${MAX_FOLDER_BYTES} bytes, with no '.', '..' or empty name.`,
      );
    }
    this.#connection = connection;
    this.path = path;
    this.#sizes = sizes;
  }

  /** Makes each kind of request once, so that a missing permission shows now, and not at a commit or a clean-up. */
  async open(context: SinkContext): Promise<void> {
    const caller = this.#callerFor(context);
    const run = await takeRun(caller, this.path, context);
    const jobKey = jobKeyOf(context.jobId);
    await headObject(caller, this.path + RUNS + runName({ jobKey, epoch: context.epoch, run }));
    // Every job uses the same name, so that the next start aborts what a crash left here.
    const probe = `${this.path}${STAGING}/probe`;
    await isPending(caller, await createUpload(caller, probe));
    await abortUploads(caller, probe);
    await deleteObject(caller, probe);
  }

  stagingFor(context: WriterContext): Staging {
    return uploadStaging(this.#callerFor(context), this.path, context, this.#sizes);
  }

  async commit(files: PreparedFiles, context: CommitContext): Promise<CommitOutcome> {
    return files.length === 0 ? 'done' : new UploadCommit(this.#callerFor(context), this.path, files, context).run();
  }

  marksFor(context: SinkContext): FolderMarks {
    const caller = this.#callerFor(context);
    const reminders = this.path + REMINDERS;
    return {
      listReminders: () => listNames(caller, reminders, `${jobKeyOf(context.jobId)}.`),
      addReminder: (name) => putText(caller, reminders + name),
      syncReminders: () => Promise.resolve(),
      removeReminder: (name) => deleteObject(caller, reminders + name),
      markComplete: async (partition) => {
        const folder = `${this.path}${partition}/`;
        // The marker sorts before the data. Writing it again would send its watchers a second event.
        for await (const { path } of listObjects(caller, folder, { pageSize: 10 })) {
          if (path === folder + SUCCESS) return;
          if (path.startsWith(`${folder}part-`)) return putText(caller, folder + SUCCESS);
        }
      },
    };
  }

  async cleanUp(context: CleanUpContext): Promise<void> {
    const caller = this.#callerFor(context);
    const jobKey = jobKeyOf(context.jobId);
    const claims = this.path + CLAIMS;
    await fewAtOnce(await listNames(caller, claims, `${jobKey}.`), async (name) => {
      const claim = parseClaimName(name);
      if (!claim || !context.isDead(claim.writer)) return;
      const key = await getText(caller, claims + name);
      if (key?.includes(claim.fileId)) await abortUploads(caller, this.path + key);
      await deleteObject(caller, claims + name);
    });
    const runs = (await runsIn(caller, this.path)).filter((run) => run.jobKey === jobKey);
    const own = runs.find(({ epoch }) => epoch === context.epoch);
    const older = runs.filter(({ epoch, run }) => own && epoch < own.epoch && run <= own.run);
    await fewAtOnce(older, (run) => deleteObject(caller, this.path + RUNS + runName(run)));
  }

  close(): Promise<void> {
    return this.#connection.release();
  }

  #callerFor({ signal }: SinkContext): S3Caller {
    return { connection: this.#connection, signal };
  }
}

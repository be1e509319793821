import { FatalError } from '../../../../../actors/contracts/errors.ts';
import type { CommitContext } from '../../../../../actors/contracts/sink.ts';
import { fewAtOnce } from '../../../../disk/few-at-once.ts';
import { type CommitIdentity, commitName, fileIdOf, jobKeyOf } from '../output/file-names.ts';
import type { CommitOutcome } from '../output/output.ts';
import type { PreparedFile, PreparedFiles } from '../output/prepared-files.ts';
import { deleteObject, headObject, putText, type S3Caller } from '../../s3/object-requests.ts';
import { completeUpload, isPending, type Upload } from '../../s3/upload-requests.ts';
import { groupBy } from '../../../../../actors/runtime/group-by.ts';
import { claimName, CLAIMS, placeOf, RECEIPTS } from './bookkeeping.ts';
import { receiptsOf } from './file-places.ts';

/** The shortest lifecycle rule, and MinIO's default. */
const LEAST_EXPIRY_MS = 24 * 3_600_000;
const START_OVER = 'start over (--fresh) with an empty output folder';

interface PreparedUpload extends Upload {
  readonly etags: readonly string[];
  readonly claim: string;
  readonly partition: string | undefined;
}

/**
 * Completing an upload is atomic and works once, so no repeat can bring back an object that a consumer has taken. But an
 * upload that is gone was either completed or aborted, and the object that would tell which may be taken. So a commit
 * writes a receipt after it has found all its uploads and before it completes any, and removes each claim afterwards.
 */
export class UploadCommit {
  readonly #caller: S3Caller;
  readonly #folder: string;
  readonly #context: CommitContext;
  readonly #identity: CommitIdentity;
  readonly #uploads: readonly PreparedUpload[];

  /** There must be a file. */
  constructor(caller: S3Caller, folder: string, files: PreparedFiles, context: CommitContext) {
    const { jobId, checkpointId } = context;
    this.#caller = caller;
    this.#folder = folder;
    this.#context = context;
    this.#identity = { jobKey: jobKeyOf(jobId), checkpointId, firstFileId: fileIdOf(files[0]!.name) };
    this.#uploads = files.map((file) => this.#uploadOf(file)).sort((left, right) => (left.path < right.path ? -1 : 1));
  }

  async run(): Promise<CommitOutcome> {
    const caller = this.#caller;
    const folder = this.#folder;
    const identity = this.#identity;
    const uploads = this.#uploads;
    const gone = await this.#goneUploads();
    const unseen: PreparedUpload[] = [];
    await fewAtOnce(gone, async (upload) => (await headObject(caller, upload.path)) ?? unseen.push(upload));
    // Only now, since a concurrent commit writes its receipt before it makes any upload go.
    const receipts = await receiptsOf(caller, folder, identity.jobKey);
    if (!receipts.some((receipt) => commitName(receipt) === commitName(identity))) {
      // A later commit starts only when this one is complete.
      const isOvertaken = receipts.some(({ checkpointId }) => checkpointId > identity.checkpointId);
      if (isOvertaken && (await this.#goneUploads()).size === uploads.length) return 'overtaken';
      if (unseen[0])
        throw this.#preparedLostError(
          unseen[0].path,
          `its upload was aborted or has expired. To mend it, ${START_OVER}`,
        );
      await putText(caller, folder + RECEIPTS + commitName(identity));
    }
    for (const upload of unseen) await this.#explainAbsence(upload);
    await this.#completeInOrder(uploads.filter((upload) => !gone.has(upload)));
    const older = receipts.filter(({ checkpointId }) => checkpointId < identity.checkpointId);
    const spent = [...uploads.map(({ claim }) => claim), ...older.map((old) => folder + RECEIPTS + commitName(old))];
    await fewAtOnce(spent, (path) => deleteObject(caller, path));
    return 'done';
  }

  async #goneUploads(): Promise<Set<PreparedUpload>> {
    const gone = new Set<PreparedUpload>();
    await fewAtOnce(this.#uploads, async (upload) => (await isPending(this.#caller, upload)) || gone.add(upload));
    return gone;
  }

  /** Within a partition, objects appear in the order of their names, so a consumer may list from the last that it saw. */
  async #completeInOrder(uploads: readonly PreparedUpload[]): Promise<void> {
    const partitions = groupBy(uploads, ({ partition }) => partition);
    await fewAtOnce(partitions.values(), async (partition) => {
      for (const upload of partition) await this.#complete(upload);
    });
  }

  async #complete(upload: PreparedUpload): Promise<void> {
    try {
      if (await completeUpload(this.#caller, upload, upload.etags)) return;
    } catch (error) {
      // Servers differ in what they tell the loser of a race, or a try after one whose answer was lost.
      if (await isPending(this.#caller, upload).catch(() => true)) throw error;
    }
    if (!(await headObject(this.#caller, upload.path))) await this.#explainAbsence(upload);
  }

  /** For an upload that was there when the commit began, and that is now gone with no object to show for it. */
  async #explainAbsence({ path, claim }: PreparedUpload): Promise<void> {
    const claimed = await headObject(this.#caller, claim);
    if (!claimed) return;
    if (Date.now() - claimed.modifiedAtMs >= LEAST_EXPIRY_MS) {
      const wayOut = `If a consumer has taken the object, delete ${claim} and run again. Otherwise ${START_OVER}`;
      throw this.#preparedLostError(path, `it is not there, and its upload is old enough to have expired. ${wayOut}`);
    }
    this.#context.warn(`${path} is not there. Its commit had begun, so it counts as taken by a consumer.`);
  }

  #uploadOf({ name, folder: partition, upload }: PreparedFile): PreparedUpload {
    if (!upload)
      throw this.#preparedLostError(
        name,
        `it was prepared in a local directory. Give that output again, or ${START_OVER}`,
      );
    const claim = this.#folder + CLAIMS + claimName(name, placeOf(upload.key)!);
    return { path: this.#folder + upload.key, id: upload.id, etags: upload.etags, claim, partition };
  }

  #preparedLostError(path: string, what: string): FatalError {
    const message = `${path} is to hold records of checkpoint ${this.#context.checkpointId}, but ${what}.`;
    return new FatalError(message, { code: 'PREPARED_LOST' });
  }
}

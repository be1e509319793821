import { FatalError, HeadwaterError } from '../../../../../actors/contracts/errors.ts';
import type { WritableFile } from '../../../../disk/file-system.ts';
import { fileIdOf } from '../output/file-names.ts';
import type { Slot } from '../output/output.ts';
import type { PreparedFile } from '../output/prepared-files.ts';
import { deleteObject, putText, type S3Caller } from '../../s3/object-requests.ts';
import { failureOf } from '../../s3/s3-errors.ts';
import { abortUploads, createUpload, type Upload, uploadPart } from '../../s3/upload-requests.ts';
import { locate, MAX_KEY_BYTES } from '../../s3/s3-path.ts';
import { claimName, CLAIMS, objectName, type Place } from './bookkeeping.ts';
import type { PartQueue } from './part-queue.ts';

const CONTENT_TYPES: Readonly<Record<string, string>> = {
  '.csv': 'text/csv; charset=utf-8',
  '.jsonl': 'application/x-ndjson',
  '.txt': 'text/plain; charset=utf-8',
  '.parquet': 'application/vnd.apache.parquet',
  '.gz': 'application/gzip',
};

export interface PartSizes {
  /** Of each part but the last. S3 wants 5 MiB or more, and R2 wants them all alike. */
  readonly partBytes: number;
  /** A file with so many parts is ended. */
  readonly maxParts: number;
}

/** Keeps an object well below the 10,000 parts that it may have, and the 5 GiB that one request can copy. */
export const PART_SIZES: PartSizes = { partBytes: 8 * 1024 * 1024, maxParts: 512 };

export interface UploadSettings extends PartSizes {
  readonly caller: S3Caller;
  readonly outputFolder: string;
  readonly parts: PartQueue;
  /** For after the writer's own signal is aborted. */
  closingSignal(): AbortSignal;
}

type Identity = Pick<PreparedFile, 'name' | 'extension' | 'folder'>;

/** One file as a multipart upload, which begins when the first part is due. */
export class UploadSlot implements Slot {
  heldBytes = 0;
  #held: Buffer[] = [];
  /** These never reject: they leave their error in `failure`. */
  readonly #sending: Promise<void>[] = [];
  readonly #etags: string[] = [];
  readonly #failure = new AbortController();
  #beginning: Promise<Upload> | undefined;
  #claimed: { readonly claim: string; readonly key: string } | undefined;
  #uploadId = '';
  readonly #settings: UploadSettings;
  readonly #identity: Identity;
  readonly #findPlace: () => Promise<Place>;

  constructor(settings: UploadSettings, identity: Identity, findPlace: () => Promise<Place>) {
    this.#settings = settings;
    this.#identity = identity;
    this.#findPlace = findPlace;
  }

  get isFull(): boolean {
    return this.#sending.length >= this.#settings.maxParts;
  }

  open(): Promise<WritableFile> {
    const nothing = (): Promise<void> => Promise.resolve();
    return Promise.resolve({ append: (bytes) => this.#append(bytes), sync: nothing, close: nothing });
  }

  async finish(): Promise<void> {
    if (this.heldBytes > 0) await this.#send();
    await Promise.all(this.#sending);
    this.#failure.signal.throwIfAborted();
  }

  prepared(byteLength: number): PreparedFile {
    return {
      ...this.#identity,
      byteLength,
      upload: { key: this.#claimed!.key, id: this.#uploadId, etags: this.#etags },
    };
  }

  async discard(): Promise<void> {
    this.#failure.abort(new Error('the writer is closed'));
    this.#held = [];
    await Promise.all(this.#sending);
    if (!this.#claimed) return;
    const { outputFolder, caller } = this.#settings;
    const briefly = { ...caller, signal: this.#settings.closingSignal() };
    await abortUploads(briefly, outputFolder + this.#claimed.key);
    // An upload whose beginning was not answered may yet appear, and clean-up needs the claim to find it.
    if (this.#uploadId !== '') await deleteObject(briefly, this.#claimed.claim);
  }

  async #append(bytes: Uint8Array): Promise<void> {
    const { partBytes, parts } = this.#settings;
    for (let done = 0; done < bytes.length;) {
      this.#failure.signal.throwIfAborted();
      const piece = Buffer.from(bytes.subarray(done, done + partBytes - this.heldBytes));
      this.#held.push(piece);
      this.heldBytes += piece.length;
      done += piece.length;
      if (this.heldBytes === partBytes) await parts.begin(() => this.#send());
    }
  }

  #send(): Promise<void> {
    const bytes = Buffer.concat(this.#held.splice(0));
    this.heldBytes = 0;
    const sending = this.#sendPart(this.#sending.length, bytes).catch((error: unknown) => this.#failure.abort(error));
    this.#sending.push(sending);
    return sending;
  }

  async #sendPart(index: number, bytes: Buffer): Promise<void> {
    this.#failure.signal.throwIfAborted();
    const upload = await (this.#beginning ??= this.#begin());
    try {
      this.#etags[index] = await uploadPart(this.#settings.caller, upload, index + 1, bytes);
    } catch (cause) {
      if (!failureOf(cause)?.isMissing) throw cause;
      // No checkpoint has it yet, so a restart writes its records again.
      throw new HeadwaterError(`The upload of ${upload.path} was aborted from outside.`, {
        code: 'OUTPUT_FAILED',
        cause,
      });
    }
  }

  async #begin(): Promise<Upload> {
    const { caller, outputFolder } = this.#settings;
    const { name, extension, folder } = this.#identity;
    const place = await this.#findPlace();
    const key = (folder === undefined ? '' : `${folder}/`) + objectName(place, fileIdOf(name), extension);
    if (Buffer.byteLength(locate(outputFolder + key).Key) > MAX_KEY_BYTES) throw keyTooLong(outputFolder + key);
    this.#claimed = { claim: outputFolder + CLAIMS + claimName(name, place), key };
    await putText(caller, this.#claimed.claim, key);
    const upload = await createUpload(caller, outputFolder + key, CONTENT_TYPES[key.slice(key.lastIndexOf('.'))]);
    this.#uploadId = upload.id;
    return upload;
  }
}

function keyTooLong(path: string): FatalError {
  return new FatalError(
    `${path} is longer than the ${MAX_KEY_BYTES} bytes that S3 allows a key. Have partitionBy give fewer or shorter values.`,
    { code: 'UNWRITABLE_RECORD' },
  );
}

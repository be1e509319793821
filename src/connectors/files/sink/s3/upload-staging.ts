import type { WriterContext } from '../../../../../actors/contracts/sink.ts';
import { jobKeyOf, newStagedName } from '../output/file-names.ts';
import type { Slot, Staging } from '../output/output.ts';
import type { S3Connection } from '../../s3/s3-connection.ts';
import { FilePlaces } from './file-places.ts';
import { PartQueue } from './part-queue.ts';
import { type PartSizes, UploadSlot, type UploadSettings } from './upload-slot.ts';

const PARTS_BUFFERED = 8;
/** A failing writer must not wait long for a server that may be the reason. Clean-up does what it leaves. */
const CLOSING_MS = 5000;

/** Keeps each of a writer's files as a multipart upload to its final key, which the commit completes. */
export class UploadStaging implements Staging {
  readonly leastPieceBytes: number;
  readonly maxBufferBytes: number;
  readonly #context: WriterContext;
  readonly #places: FilePlaces;
  readonly #settings: UploadSettings;

  constructor(connection: S3Connection, folder: string, context: WriterContext, sizes: PartSizes) {
    const caller = { connection, signal: context.signal };
    this.leastPieceBytes = sizes.partBytes;
    this.maxBufferBytes = PARTS_BUFFERED * sizes.partBytes;
    this.#context = context;
    this.#places = new FilePlaces(caller, folder, context);
    let closing: AbortSignal | undefined;
    const closingSignal = (): AbortSignal => (closing ??= AbortSignal.timeout(CLOSING_MS));
    this.#settings = { ...sizes, caller, outputFolder: folder, parts: new PartQueue(), closingSignal };
  }

  newSlot(extension: string, folder?: string): Slot {
    const name = newStagedName(jobKeyOf(this.#context.jobId), this.#context);
    return new UploadSlot(this.#settings, { name, extension, folder }, this.#places.reserve());
  }

  syncNames(): Promise<void> {
    return Promise.resolve();
  }

  passBarrier(checkpointId: number): void {
    this.#places.passBarrier(checkpointId);
  }

  close(): Promise<void> {
    return this.#settings.caller.connection.release();
  }
}

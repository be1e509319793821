import type { WriterContext } from '../../../../../actors/contracts/sink.ts';
import { jobKeyOf, newStagedName } from '../output/file-names.ts';
import type { Staging } from '../output/output.ts';
import type { S3Caller } from '../../s3/object-requests.ts';
import { FilePlaces } from './file-places.ts';
import { PartQueue } from './part-queue.ts';
import { type PartSizes, UploadSlot, type UploadSettings } from './upload-slot.ts';

const PARTS_BUFFERED = 8;
/** A failing writer must not wait long for a server that may be the reason. Clean-up does what it leaves. */
const CLOSING_MS = 5000;

/** Keeps each of a writer's files as a multipart upload to its final key, which the commit completes. */
export function uploadStaging(
  caller: S3Caller,
  outputFolder: string,
  context: WriterContext,
  sizes: PartSizes,
): Staging {
  const jobKey = jobKeyOf(context.jobId);
  const places = new FilePlaces(caller, outputFolder, context);
  let closing: AbortSignal | undefined;
  const closingSignal = (): AbortSignal => (closing ??= AbortSignal.timeout(CLOSING_MS));
  const settings: UploadSettings = { ...sizes, caller, outputFolder, parts: new PartQueue(), closingSignal };
  return {
    leastPieceBytes: sizes.partBytes,
    maxBufferBytes: PARTS_BUFFERED * sizes.partBytes,
    newSlot: (extension, folder) =>
      new UploadSlot(settings, { name: newStagedName(jobKey, context), extension, folder }, places.reserve()),
    syncNames: () => Promise.resolve(),
    passBarrier: (checkpointId) => places.passBarrier(checkpointId),
    close: () => caller.connection.release(),
  };
}

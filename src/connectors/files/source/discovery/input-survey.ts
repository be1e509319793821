import { statSync } from 'node:fs';
import { isS3Path } from '../../s3/s3-path.ts';
import { listInputs, type ListingSettings } from './input-listing.ts';

const MAX_FILES_MEASURED = 1000;

/** Lists the inputs, and gives their size in bytes, estimated where they are many. */
export async function surveyInput(listing: Omit<ListingSettings, 'onObject' | 'warn'>): Promise<number> {
  let objectBytes = 0;
  const settings: ListingSettings = {
    ...listing,
    onObject: (_, { size }) => void (objectBytes += size),
    // The job lists them again, and gives the warnings.
    warn: () => undefined,
  };
  const paths = [...(await listInputs(settings, new AbortController().signal)).keys()];
  return objectBytes + estimatedBytes(paths.filter((path) => !isS3Path(path)));
}

function estimatedBytes(paths: readonly string[]): number {
  const step = Math.ceil(paths.length / MAX_FILES_MEASURED);
  let bytes = 0;
  for (let index = 0; index < paths.length; index += step) bytes += step * sizeOf(paths[index]!);
  return bytes;
}

function sizeOf(path: string): number {
  try {
    return statSync(path).size;
  } catch {
    // The job reports a file that it cannot read.
    return 0;
  }
}

import { statSync } from 'node:fs';
import type { JobPlan } from '../../../actors/contracts/job-plan.ts';
import { listInputs, type ListingSettings } from '../../connectors/files/source/discovery/input-listing.ts';
import { isS3Path } from '../../connectors/files/s3/s3-path.ts';

/** On a file source: its paths, its format and whether it watches. */
const FILE_INPUTS = Symbol.for('headwater.file-inputs');

const MAX_FILES_MEASURED = 1000;
/** A thread takes about as long to start and warm up as one that runs takes to read this much. */
const BYTES_PER_THREAD = 16 * 1024 * 1024;
/** Beyond this the disk is the limit, and each thread still costs its memory. */
const MAX_CHOSEN_THREADS = 8;

/**
 * Lists the job's input files, so that a wrong path fails before anything is made or discarded. Gives their size in
 * bytes, estimated where they are many. Other sources count as nothing.
 */
export async function surveyInput(plan: JobPlan, ownDirectories: string[], resumes: boolean): Promise<number> {
  let bytes = 0;
  for (const { source } of plan.sources) {
    if (!(FILE_INPUTS in source)) continue;
    const listing = source[FILE_INPUTS] as Pick<ListingSettings, 'inputs' | 's3' | 'format' | 'isWatched'>;
    // The job lists them again: it gives the warnings, and knows which inputs were there before.
    const settings: ListingSettings = {
      ...listing,
      ownDirectories,
      knowsInput: () => resumes,
      onObject: (_, { size }) => void (bytes += size),
      warn: () => undefined,
    };
    const paths = [...(await listInputs(settings, new AbortController().signal)).keys()];
    bytes += estimatedBytes(paths.filter((path) => !isS3Path(path)));
  }
  return bytes;
}

export function chooseThreads(inputBytes: number, cores: number, parallelism = Infinity): number {
  return Math.max(1, Math.min(Math.floor(inputBytes / BYTES_PER_THREAD), cores, parallelism, MAX_CHOSEN_THREADS));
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

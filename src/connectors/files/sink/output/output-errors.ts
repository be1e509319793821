import { FatalError, HeadwaterError } from '../../../../../actors/contracts/errors.ts';
import { reasonOf } from '../../../../disk/disk-errors.ts';

export function outputUnwritable(directory: string, cause: unknown): FatalError {
  return new FatalError(
    `Cannot write to ${directory}: ${reasonOf(cause)}. Fix that, or choose another output directory.`,
    {
      code: 'OUTPUT_UNWRITABLE',
      cause,
    },
  );
}

/** Not fatal: by the next attempt there may be room again. */
export function outputFailed(directory: string, cause: unknown): HeadwaterError {
  if (cause instanceof HeadwaterError) return cause;
  return new HeadwaterError(
    `Writing to ${directory} failed: ${reasonOf(cause)}. Fix that and run the job again; it goes on from its last checkpoint.`,
    { code: 'OUTPUT_FAILED', cause },
  );
}

export function preparedLost(path: string, checkpointId: number, what: string): FatalError {
  return new FatalError(
    `${path} holds records of checkpoint ${checkpointId}, but ${what} before its commit. ` +
      'Put it back, or start over (--fresh) with an empty output directory.',
    { code: 'PREPARED_LOST' },
  );
}

import { FatalError } from '../../../../../actors/contracts/errors.ts';
import { diskFailed, reasonOf } from '../../../../disk/disk-errors.ts';

export function outputUnwritable(directory: string, cause: unknown): FatalError {
  return new FatalError(
    `Cannot write to ${directory}: ${reasonOf(cause)}. Fix that, or choose another output directory.`,
    {
      code: 'OUTPUT_UNWRITABLE',
      cause,
    },
  );
}

export function outputFailed(directory: string, cause: unknown): Error {
  return diskFailed(`Writing to ${directory}`, 'OUTPUT_FAILED', cause);
}

export function preparedLost(path: string, checkpointId: number, what: string): FatalError {
  return new FatalError(
    `${path} holds records of checkpoint ${checkpointId}, but ${what} before its commit. ` +
      'Put it back, or start over (--fresh) with an empty output directory.',
    { code: 'PREPARED_LOST' },
  );
}

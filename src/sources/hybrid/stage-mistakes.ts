// The runtime cannot see these mistakes, since to it a reader goes on until the last source has ended. Each would
// leave the job waiting for ever.
import { FatalError } from '../../../actors/contracts/errors.ts';
import type { Split } from '../../../actors/contracts/source.ts';
import type { StageKey } from './stages.ts';

function enumeratorMistake({ index }: StageKey, what: string): FatalError {
  return new FatalError(`The enumerator of source ${index + 1} of the hybrid ${what}.`, { code: 'ENUMERATOR_MISTAKE' });
}

export function lateAssignment(key: StageKey, { id }: Split, subtaskId: number): FatalError {
  return enumeratorMistake(
    key,
    `assigned split '${id}' to reader ${subtaskId}, which has ended or was told that there are no more splits`,
  );
}

export function earlyEnd(key: StageKey, pendingSplits: number): FatalError {
  return enumeratorMistake(
    key,
    `has ${pendingSplits} pending split(s), and no reader for them. Signal no more splits only when none is left`,
  );
}

export function unfinishedSplit({ index }: StageKey, { id }: Split): FatalError {
  return new FatalError(
    `A reader of source ${index + 1} of the hybrid has ended, but still holds split '${id}'. ` +
      'A reader may end only when snapshotState returns no split.',
    { code: 'READER_MISTAKE' },
  );
}

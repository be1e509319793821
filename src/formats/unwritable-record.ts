import { inspect } from 'node:util';
import { FatalError, messageOf } from '../../actors/contracts/errors.ts';

const PREVIEW_CHARACTERS = 120;

export function unwritableRecord(
  formatName: string,
  record: unknown,
  problem: string,
  wayOut: string,
  cause?: unknown,
): FatalError {
  const text = inspect(record, { depth: 1, breakLength: Infinity, maxArrayLength: 8, maxStringLength: 60 });
  const preview = text.length > PREVIEW_CHARACTERS ? `${text.slice(0, PREVIEW_CHARACTERS)}…` : text;
  return new FatalError(`The record ${preview} cannot be written as ${formatName}: ${problem}. ${wayOut}`, {
    code: 'UNWRITABLE_RECORD',
    cause,
  });
}

/** For what an encoder threw at one of the record's values. */
export function unwritableValue(formatName: string, record: unknown, cause: unknown): FatalError {
  return unwritableRecord(formatName, record, messageOf(cause), 'Change it with map, or drop it with filter.', cause);
}

import { inspect } from 'node:util';
import { FatalError } from '../../../../actors/contracts/errors.ts';
import { columnChoices, type TargetTable } from './target-table.ts';

const PREVIEW_CHARACTERS = 400;

export function previewOf(record: unknown): string {
  const text = inspect(record, {
    depth: 1,
    breakLength: Infinity,
    compact: true,
    maxArrayLength: 8,
    maxStringLength: 60,
  });
  return shortened(text);
}

function shortened(text: string): string {
  return text.length > PREVIEW_CHARACTERS ? `${text.slice(0, PREVIEW_CHARACTERS)}…` : text;
}

export function fieldWithoutColumn(table: TargetTable, field: string, record: unknown, splitId: string): FatalError {
  const problem = table.columns.has(field)
    ? `${table.title} computes that column itself. Drop the field with map.`
    : `${table.title} has no such column. ${columnChoices(table)} Add the column, or drop or rename the field with map.`;
  return new FatalError(
    `The record ${previewOf(record)} of split '${splitId}' has the field '${field}', but ${problem}`,
    {
      code: 'COLUMN_MISSING',
    },
  );
}

export function columnGone(table: TargetTable, column: string): FatalError {
  return new FatalError(
    `Rows of the last checkpoint have a value for '${column}', but ${table.title} no longer has such a column to ` +
      'write. Put the column back until the job has committed them.',
    { code: 'COLUMN_MISSING' },
  );
}

/** No checkpoint holds the row yet, so it will be read again. */
export function rejectedEarly(table: TargetTable, record: unknown, reason: string): FatalError {
  return new FatalError(
    `${table.title} cannot take the row ${previewOf(record)}: ${shortened(reason)}. Mend the record or the table, or ` +
      'name a rejects table to set such rows aside, and run the job again.',
    { code: 'ROW_REJECTED' },
  );
}

export function rejectedAtCommit(table: TargetTable, record: unknown, reason: string, cause?: unknown): FatalError {
  return new FatalError(
    `${table.title} rejects the row ${previewOf(record)}: ${shortened(reason)}. The row is already in a checkpoint, so ` +
      'mending the input does not help. Change the table so that it fits, or name a rejects table to set such rows ' +
      'aside, and run the job again.',
    { code: 'ROW_REJECTED', cause },
  );
}

export function preparedLost(stagingTable: string, checkpointId: number): FatalError {
  return new FatalError(
    `Rows of checkpoint ${checkpointId} are gone from ${stagingTable}, and were never committed. If the job now names ` +
      'another database or schema, run it once more with the old one. Otherwise start over (--fresh) with an empty table.',
    { code: 'PREPARED_LOST' },
  );
}

export function stateBehindTable(table: TargetTable, checkpointId: number, committedId: number): FatalError {
  return new FatalError(
    `The state is at checkpoint ${checkpointId}, but this job has already committed checkpoint ${committedId} beside ` +
      `${table.title}, so rows would be written twice. Use the job's latest state, or start over (--fresh) with an empty table.`,
    { code: 'STATE_MISMATCH' },
  );
}

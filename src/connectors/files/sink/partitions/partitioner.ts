import { types } from 'node:util';
import { invalidOption } from '../../../../../actors/contracts/errors.ts';
import type { RecordInfo } from '../../../../../actors/contracts/job-plan.ts';
import type { Batch } from '../../../../../actors/contracts/sink.ts';
import { infoAt } from '../../../../../actors/records/transform-stage.ts';
import { unwritableRecord } from '../../../../formats/unwritable-record.ts';
import { groupBy } from '../../../../../actors/runtime/group-by.ts';
import { escapeKey, folderName, MAX_KEY_BYTES } from './folder-name.ts';
import { hasFourDigitYear, timeFolder, UNIT_MS, type TimeUnit } from './time-folders.ts';

/** Keeps a path within what a system takes. One that is too long would fail only at the commit, and for good. */
const MAX_LEVELS = 8;
const EXAMPLE = "Return one such as { region: 'eu' }.";

/** Each field is one level of folders: `{ region: 'eu', year: 2026 }` is `region=eu/year=2026/`. */
export type Partition = Readonly<Record<string, string | number | bigint | boolean | Date | null | undefined>>;

export type PartitionBy<T> = TimeUnit | ((record: T, info: RecordInfo) => Partition);

/** Gives a batch's records by folder, each folder's in their order. A folder's levels are joined by `/`. */
export type Partitioner = (batch: Batch<unknown>) => Map<string, unknown[]>;

export function partitionerOf(partitionBy: PartitionBy<never>): Partitioner {
  if (partitionBy === 'hour' || partitionBy === 'day') return (batch) => groupByTime(partitionBy, batch);
  if (typeof partitionBy !== 'function') {
    throw invalidOption(
      "The partitionBy of fileSink must be 'hour', 'day' or a function such as (record) => ({ region: record.region }).",
    );
  }
  return (batch) => {
    let info: RecordInfo | undefined;
    return groupBy(batch.records, (record, index) => {
      info = infoAt(batch, index, info);
      return folderOf(partitionBy(record as never, info), record);
    });
  };
}

function groupByTime(unit: TimeUnit, { records, timestamps, splitId }: Batch<unknown>): Map<string, unknown[]> {
  const unitMs = UNIT_MS[unit];
  const groups = groupBy(records, (record, index) => {
    const timestamp = timestamps?.[index] ?? NaN;
    if (!hasFourDigitYear(timestamp)) throw timeless(unit, record, timestamp, splitId);
    return Math.floor(timestamp / unitMs);
  });
  return new Map([...groups].map(([units, group]) => [timeFolder(unit, units * unitMs), group]));
}

function timeless(unit: TimeUnit, record: unknown, timestamp: number, splitId: string): Error {
  const [problem, wayOut] = Number.isNaN(timestamp)
    ? [
        'no timestamp',
        'Set watermarks.timestamp: from(source, { watermarks: { timestamp: (record) => milliseconds } }).',
      ]
    : [`the timestamp ${timestamp}, outside the years 0 to 9999`, 'Have watermarks.timestamp give epoch milliseconds.'];
  return unwritableRecord(`part of its ${unit}`, record, `it comes from split '${splitId}' with ${problem}`, wayOut);
}

function folderOf(partition: unknown, record: unknown): string {
  const isObject = typeof partition === 'object' && partition !== null && !(Symbol.iterator in partition);
  const keys = isObject ? Object.keys(partition) : [];
  if (keys.length === 0 || keys.length > MAX_LEVELS) {
    const given = types.isPromise(partition) ? 'a promise, not an' : 'no';
    throw misplaced(record, `${given} object with 1 to ${MAX_LEVELS} fields`, EXAMPLE);
  }
  let folder = '';
  for (const key of keys) {
    const escapedKey = escapeKey(key);
    if (key === '' || Buffer.byteLength(escapedKey) > MAX_KEY_BYTES) {
      throw misplaced(record, `a field whose name is empty or longer than ${MAX_KEY_BYTES} bytes`, EXAMPLE);
    }
    const name = folderName(escapedKey, textOf((partition as Partition)[key], key, record));
    folder = folder === '' ? name : `${folder}/${name}`;
  }
  return folder;
}

function textOf(value: unknown, key: string, record: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return undefined;
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return value.toISOString();
  throw misplaced(
    record,
    `a '${key}' that cannot name a folder`,
    'Give text, a number, a boolean, a valid Date or null.',
  );
}

function misplaced(record: unknown, given: string, wayOut: string): Error {
  return unwritableRecord('part of a partition', record, `partitionBy returns ${given}`, wayOut);
}

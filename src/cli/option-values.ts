import { InvalidArgumentError } from 'commander';
import { toPositiveMilliseconds } from '../../actors/contracts/duration.ts';

export const OUTPUT_FORMATS = ['csv', 'jsonl', 'lines', 'parquet'] as const;
export const INPUT_FORMATS = ['csv', 'jsonl', 'json', 'lines', 'parquet', 'orc'] as const;
export const SASL_MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512'] as const;

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;

export type StreamStart = 'earliest' | 'latest' | 'committed' | number;
export type OutputFormatName = (typeof OUTPUT_FORMATS)[number];
export type InputFormatName = (typeof INPUT_FORMATS)[number];

export function countUpTo(most: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from 1 to ${most}.`);
  };
}

export function positiveNumber(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Give a number above 0.');
}

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number, 0 or more.');
}

export function byteSize(text: string): number {
  const [, digits, unit = ''] = /^([1-9]\d{0,11}) ?(?:([kmg])i?)?b?$/i.exec(text) ?? [];
  if (digits) return Number(digits) * 1024 ** (unit === '' ? 0 : 'kmg'.indexOf(unit.toLowerCase()) + 1);
  throw new InvalidArgumentError('Give a size, such as 4096, 512kB or 128MB.');
}

/** A tab is hard to type in a shell. */
export function character(text: string): string {
  return text === 'tab' || text === '\\t' ? '\t' : text;
}

export function nameList(text: string): string[] {
  const names = text.split(',');
  if (names.includes('')) throw new InvalidArgumentError('Give names with commas between them, such as id,total.');
  return names;
}

export function duration(text: string): number {
  try {
    return toPositiveMilliseconds('duration', text);
  } catch {
    throw new InvalidArgumentError('Give a duration longer than zero, such as 500ms, 5s or 2m.');
  }
}

/** A time of day needs its zone, or the same command would mean another time on another machine. */
export function streamStart(text: string): StreamStart {
  if (text === 'earliest' || text === 'latest' || text === 'committed') return text;
  const day = ISO_TIME.exec(text)?.[1];
  // `Date` takes the 30th of February for a day in March.
  if (day && new Date(day).toJSON()?.startsWith(day) && Date.parse(text) >= 0) return Date.parse(text);
  throw new InvalidArgumentError(
    'Give earliest, latest, committed, or a time such as 2026-05-01 or 2026-05-01T09:30Z.',
  );
}

/** In `--state --fresh`, or with a shell variable that is not set, the value is missing. */
export function someText(text: string): string {
  if (text === '' || text.startsWith('-')) throw new InvalidArgumentError('It must not be empty or start with a dash.');
  return text;
}

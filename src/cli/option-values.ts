import { InvalidArgumentError } from 'commander';
import { toPositiveMilliseconds } from '../../actors/contracts/duration.ts';
import { invalidOption } from '../../actors/contracts/errors.ts';

export const FORMAT_NAMES = ['csv', 'jsonl', 'lines'] as const;

export type FormatName = (typeof FORMAT_NAMES)[number];

export function countUpTo(most: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from 1 to ${most}.`);
  };
}

export function duration(text: string): number {
  try {
    return toPositiveMilliseconds('duration', text);
  } catch {
    throw new InvalidArgumentError('Give a duration longer than zero, such as 500ms, 5s or 2m.');
  }
}

/** In `--state --fresh`, or with a shell variable that is not set, the value is missing. */
export function someText(text: string): string {
  if (text === '' || text.startsWith('-')) throw new InvalidArgumentError('It must not be empty or start with a dash.');
  return text;
}

/** Names only the scheme of a URL, since the rest may hold a password. */
export function checkLocalPath(argumentName: string, path: string): void {
  if (path === '') throw invalidOption(`${argumentName} is empty. Give a path.`);
  const scheme = /^[a-z][a-z\d+.-]+:\/\//i.exec(path)?.[0];
  if (scheme) throw invalidOption(`${argumentName} is a URL, and ${scheme} is not supported. Give a local path.`);
}

import type { WriterIdentity } from '../../../../../actors/contracts/sink.ts';
import { parseStagedName, STAGING } from '../output/file-names.ts';

// The objects in an output folder's `.staging/`. Their names are stored for good; docs/s3.md describes them.

export const RUNS = `${STAGING}/v1/runs/`;
/** A receipt has its commit's name, and says that the commit found all its uploads. */
export const RECEIPTS = `${STAGING}/v1/receipts/`;
export const CLAIMS = `${STAGING}/v1/claims/`;
export const REMINDERS = `${STAGING}/v1/reminders/`;

/** An upload has its name before it has its bytes, so the name cannot wait for the commit's number. */
export interface Place {
  /** One epoch of one job. It is above that of any earlier one in the folder. */
  readonly run: number;
  /** The checkpoint that the writer last prepared for, so the file is committed with a later one. */
  readonly round: number;
  readonly index: number;
}

export function objectName({ run, round, index }: Place, fileId: string, extension: string): string {
  const padded = (value: number, digits: number): string => String(value).padStart(digits, '0');
  return `part-${padded(run, 8)}-${padded(round, 10)}-${padded(index, 6)}-${fileId}${extension}`;
}

/** Of a data object, by its path or its name. */
export function placeOf(path: string): Place | undefined {
  const match = /(?:^|\/)part-(\d{8,})-(\d{10,})-(\d{6,})-[\da-f]{12}[^/]*$/.exec(path);
  return match ? { run: Number(match[1]), round: Number(match[2]), index: Number(match[3]) } : undefined;
}

export interface Run {
  readonly jobKey: string;
  readonly epoch: number;
  readonly run: number;
}

export function runName({ jobKey, epoch, run }: Run): string {
  return `${jobKey}.${epoch}.${run}`;
}

export function parseRunName(name: string): Run | undefined {
  const match = /^([\da-f]{16})\.(\d+)\.(\d+)$/.exec(name);
  return match ? { jobKey: match[1]!, epoch: Number(match[2]), run: Number(match[3]) } : undefined;
}

/**
 * A claim is there from before its upload begins until after it is completed or aborted, and says whose it is. Its text
 * is the upload's key, without the output folder.
 */
export function claimName(stagedName: string, { round, index }: Place): string {
  return `${stagedName}.${round}.${index}`;
}

export interface Claim extends Omit<Place, 'run'> {
  readonly writer: WriterIdentity;
  readonly fileId: string;
}

export function parseClaimName(name: string): Claim | undefined {
  const [, stagedName = '', round, index] = /^(.*)\.(\d+)\.(\d+)$/.exec(name) ?? [];
  const staged = parseStagedName(stagedName);
  return staged && { ...staged, round: Number(round), index: Number(index) };
}

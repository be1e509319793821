import { randomBytes } from 'node:crypto';
import { invalidOption } from '../../../../../actors/contracts/errors.ts';
import type { WriterIdentity } from '../../../../../actors/contracts/sink.ts';
import { sha256Hex } from '../../../../bytes/sha256.ts';

/** Inside the output directory, so that a rename never crosses file systems. */
export const STAGING = '.staging';

export const SUCCESS = '_SUCCESS';

/** Keeps a staged file's name within 255 bytes. */
const MAX_SOURCE_NAME_BYTES = 128;

const STAGED_NAME = /^([\da-f]{16})\.(\d+)\.(\d+)\.(\d+)\.([\w-]*)\.([\da-f]{12})\.staged$/;
const COMMIT_NAME = /^([\da-f]{16})\.(\d+)\.([\da-f]{12})$/;
const REMINDER_NAME = /^([\da-f]{16})\.(\d+)\.(date=[\d-]{10}(?:,hour=\d\d)?)\.reminder$/;
const DATA_NAME = /^part-(\d{10})-\d{5,}-([\da-f]{12})(?:\.|$)/;

/** A job's id in a form that is safe in a file name. */
export function jobKeyOf(jobId: string): string {
  return sha256Hex(jobId).slice(0, 16);
}

export interface StagedName {
  readonly jobKey: string;
  readonly writer: WriterIdentity;
  /** Random, and kept in the data file's name, so that no commit can overwrite another's file. */
  readonly fileId: string;
}

export function newStagedName(jobKey: string, { epoch, subtaskId, attempt, sourceName }: WriterIdentity): string {
  const source = Buffer.from(sourceName);
  if (source.length > MAX_SOURCE_NAME_BYTES) {
    throw invalidOption(
      `The source name '${sourceName}' is too long for fileSink. Use at most ${MAX_SOURCE_NAME_BYTES} bytes.`,
    );
  }
  return [
    jobKey,
    epoch,
    subtaskId,
    attempt,
    source.toString('base64url'),
    randomBytes(6).toString('hex'),
    'staged',
  ].join('.');
}

export function parseStagedName(name: string): StagedName | undefined {
  const match = STAGED_NAME.exec(name);
  if (!match) return undefined;
  const sourceName = Buffer.from(match[5]!, 'base64url').toString();
  const writer = { epoch: Number(match[2]), subtaskId: Number(match[3]), attempt: Number(match[4]), sourceName };
  return { jobKey: match[1]!, writer, fileId: match[6]! };
}

export function fileIdOf(stagedName: string): string {
  return parseStagedName(stagedName)!.fileId;
}

/** In a job's receipt before its first commit. */
export const NO_FILE_ID = '0'.repeat(12);

export interface CommitIdentity {
  readonly jobKey: string;
  readonly checkpointId: number;
  /** Tells apart the commits of a job's sinks, which share the other two. */
  readonly firstFileId: string;
}

export function commitName({ jobKey, checkpointId, firstFileId }: CommitIdentity): string {
  return `${jobKey}.${checkpointId}.${firstFileId}`;
}

export function parseCommitName(name: string): CommitIdentity | undefined {
  const match = COMMIT_NAME.exec(name);
  return match ? { jobKey: match[1]!, checkpointId: Number(match[2]), firstFileId: match[3]! } : undefined;
}

/** Says that this commit found all its files, and the place that it took in the directory. */
export interface Receipt extends CommitIdentity {
  readonly sequence: number;
}

export function receiptName(receipt: Receipt): string {
  return `${commitName(receipt)}.${receipt.sequence}.receipt`;
}

export function parseReceiptName(name: string): Receipt | undefined {
  const [, start = '', sequence] = /^(.*)\.(\d+)\.receipt$/.exec(name) ?? [];
  const commit = parseCommitName(start);
  return commit && { ...commit, sequence: Number(sequence) };
}

export function riderName(commit: CommitIdentity): string {
  return `${commitName(commit)}.rider`;
}

export function parseRiderName(name: string): CommitIdentity | undefined {
  return parseCommitName(/^(.*)\.rider$/.exec(name)?.[1] ?? '');
}

/** Says that a time folder has had data of the job since this checkpoint, and waits for its `_SUCCESS`. */
export interface Reminder {
  readonly jobKey: string;
  readonly checkpointId: number;
  readonly folder: string;
}

export function reminderName({ jobKey, checkpointId, folder }: Reminder): string {
  return `${jobKey}.${checkpointId}.${folder.replace('/', ',')}.reminder`;
}

export function parseReminderName(name: string): Reminder | undefined {
  const match = REMINDER_NAME.exec(name);
  return match ? { jobKey: match[1]!, checkpointId: Number(match[2]), folder: match[3]!.replace(',', '/') } : undefined;
}

export function dataName(
  sequence: number,
  index: number,
  fileCount: number,
  fileId: string,
  extension: string,
): string {
  const indexDigits = Math.max(5, String(fileCount).length);
  return `part-${String(sequence).padStart(10, '0')}-${String(index).padStart(indexDigits, '0')}-${fileId}${extension}`;
}

export function parseDataName(name: string): { readonly sequence: number; readonly fileId: string } | undefined {
  const match = DATA_NAME.exec(name);
  return match ? { sequence: Number(match[1]), fileId: match[2]! } : undefined;
}

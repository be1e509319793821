import { stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { FileLimits } from '../../formats/limits.ts';
import { type JobOptions, launchJob } from '../launch/job-launch.ts';
import { copyName, normalPath, normalS3Path, STATE_FOLDER, stateFolderName } from '../job-names.ts';
import type { OutputFormatName } from '../option-values.ts';
import { warn } from '../output/messages.ts';
import { kindOf } from '../place-kinds.ts';
import { refuseIdleFlags } from './copy-flags.ts';
import type { ReadingFlags } from './copy-formats.ts';
import copyJob, { type CopyParams, type MessageFlags, type RowFlags } from './copy-job.ts';
import { inputKindOf, outputKindOf, STANDARD_OUTPUT } from './copy-places.ts';

export interface CopyOptions extends JobOptions, ReadingFlags, MessageFlags, RowFlags, FileLimits {
  readonly format?: CopyParams['format'];
  readonly watch?: number | true;
  readonly toFormat?: OutputFormatName;
  readonly spreadsheet?: true;
  readonly compression?: 'gzip';
  readonly badRecords: string;
  readonly rate?: number;
}

export async function copy(from: string, to: string, options: CopyOptions, signal: AbortSignal): Promise<void> {
  const kinds = { FROM: inputKindOf(from), TO: outputKindOf(to) };
  refuseIdleFlags(options, kinds);
  await checkOutputs(to, options);
  // The SDK's notice about versions of Node is for the author of a program, and nine lines long.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const params = paramsOf(from, to, options);
  const job = await copyJob(params);
  const isLocal = kinds.FROM === 'files' && (kinds.TO === 'files' || kinds.TO === 'standard-output');
  const name =
    options.name ??
    (isLocal ? copyName(from, to) : (await import('./copy-identity.ts')).serviceCopyName(from, to, options.table));
  const launch = { job, module: new URL('./copy-job.js', import.meta.url), params, name, signal };
  if (to !== STANDARD_OUTPUT) {
    const defaultState = join(kinds.TO === 'files' ? to : '.', STATE_FOLDER, stateFolderName(name));
    return launchJob({ ...launch, defaultState }, options);
  }
  return launchJob(
    {
      ...launch,
      // A restart would print lines again, and a pager may take its time.
      runOptions: { restart: { attempts: 0 }, checkpointTimeout: '7d' },
      hidesProgress: params.isTerminal,
    },
    { ...options, threads: threadsForStandardOutput(options) },
  );
}

function paramsOf(from: string, to: string, options: CopyOptions): CopyParams {
  const { format, watch, toFormat = 'jsonl', spreadsheet, compression, badRecords, rate } = options;
  const { delimiter, quote, header, columns, skipRows, encoding, maxRecordBytes, maxDepth, maxBlockBytes } = options;
  const { start, reset, assigner, envelope, skipTombstones, group, tls, sasl, table, upsertKey, rejectsTable } =
    options;
  return {
    from,
    to,
    format,
    reading: { delimiter, quote, header, columns, skipRows, encoding },
    messages: { start, reset, assigner, envelope, skipTombstones, group, tls, sasl },
    rows: { table, upsertKey, rejectsTable },
    limits: { maxRecordBytes, maxDepth, maxBlockBytes },
    watch,
    toFormat,
    spreadsheet,
    compression,
    badRecords,
    rate,
    isTerminal: to === STANDARD_OUTPUT && process.stdout.isTTY === true,
  };
}

/** One unless asked otherwise, which keeps the input's order. */
function threadsForStandardOutput({ threads = 1, toFormat }: CopyOptions): number {
  if (threads === 1 || toFormat !== 'csv') return threads;
  warn('CSV on standard output has one header, so it is written by one thread.');
  return 1;
}

async function checkOutputs(to: string, options: CopyOptions): Promise<void> {
  const { badRecords, json, toFormat, compression } = options;
  const badKind = kindOf('--bad-records', badRecords, ['s3']);
  if (to === STANDARD_OUTPUT) {
    if (json) throw invalidOption('--json and - would both write to standard output. Leave out --json.');
    if (toFormat === 'parquet') throw invalidOption('Parquet is written in whole files. Give a directory as TO.');
    if (compression) throw invalidOption('--compression is for files. Give a directory as TO, or pipe into gzip.');
    return;
  }
  const kind = outputKindOf(to);
  if (kind === 'files' && (await stat(resolve(to)).catch(() => undefined))?.isDirectory() === false) {
    throw invalidOption(
      `TO must be a directory or -, but ${to} is a file. If the shell expanded a glob, put it in quotes.`,
    );
  }
  if (badKind !== kind || badRecords === 'fail' || badRecords === 'skip') return;
  const normal = kind === 'files' ? normalPath : (path: string) => normalS3Path('TO or --bad-records', path);
  if (normal(badRecords) === normal(to)) {
    throw invalidOption(`Bad records would be mixed with the data in ${to}. Give --bad-records another directory.`);
  }
}

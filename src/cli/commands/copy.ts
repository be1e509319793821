import { stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { FileLimits } from '../../files/limits.ts';
import { type JobOptions, launchJob } from '../launch/job-launch.ts';
import { copyName, normalPath, STATE_FOLDER, stateFolderName } from '../launch/job-names.ts';
import { checkLocalPath, type InputFormatName, type OutputFormatName } from '../option-values.ts';
import { warn } from '../output/messages.ts';
import { checkReadingFlags, type ReadingFlags } from './copy-formats.ts';
import copyJob, { type CopyParams, STANDARD_OUTPUT } from './copy-job.ts';

export interface CopyOptions extends JobOptions, ReadingFlags, FileLimits {
  readonly format?: InputFormatName;
  readonly watch?: number | true;
  readonly toFormat: OutputFormatName;
  readonly spreadsheet?: true;
  readonly compression?: 'gzip';
  readonly badRecords: string;
  readonly rate?: number;
}

export async function copy(from: string, to: string, options: CopyOptions, signal: AbortSignal): Promise<void> {
  await checkCall(from, to, options);
  checkReadingFlags(from, options.format, options);
  const { format, watch, toFormat, spreadsheet, compression, badRecords, rate } = options;
  const { delimiter, quote, header, columns, skipRows, encoding, maxRecordBytes, maxDepth, maxBlockBytes } = options;
  const params: CopyParams = {
    from,
    to,
    format,
    reading: { delimiter, quote, header, columns, skipRows, encoding },
    limits: { maxRecordBytes, maxDepth, maxBlockBytes },
    watch,
    toFormat,
    spreadsheet,
    compression,
    badRecords,
    rate,
    isTerminal: process.stdout.isTTY === true,
  };
  const name = options.name ?? copyName(from, to);
  const launch = { job: copyJob(params), module: new URL('./copy-job.js', import.meta.url), params, name, signal };
  if (to !== STANDARD_OUTPUT) {
    return launchJob({ ...launch, defaultState: join(to, STATE_FOLDER, stateFolderName(name)) }, options);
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

/** One unless asked otherwise, which keeps the input's order. */
function threadsForStandardOutput({ threads = 1, toFormat }: CopyOptions): number {
  if (threads === 1 || toFormat !== 'csv') return threads;
  warn('CSV on standard output has one header, so it is written by one thread.');
  return 1;
}

async function checkCall(from: string, to: string, options: CopyOptions): Promise<void> {
  const { badRecords, json, toFormat, compression } = options;
  checkLocalPath('FROM', from);
  checkLocalPath('TO', to);
  checkLocalPath('--bad-records', badRecords);
  if (from === '-')
    throw invalidOption('FROM cannot be standard input, which cannot be read twice. Save it to a file.');
  if (to === STANDARD_OUTPUT) {
    if (json) throw invalidOption('--json and - would both write to standard output. Leave out --json.');
    if (toFormat === 'parquet') throw invalidOption('Parquet is written in whole files. Give a directory as TO.');
    if (compression) throw invalidOption('--compression is for files. Give a directory as TO, or pipe into gzip.');
    return;
  }
  if ((await stat(resolve(to)).catch(() => undefined))?.isDirectory() === false) {
    throw invalidOption(
      `TO must be a directory or -, but ${to} is a file. If the shell expanded a glob, put it in quotes.`,
    );
  }
  if (badRecords !== 'fail' && badRecords !== 'skip' && normalPath(badRecords) === normalPath(to)) {
    throw invalidOption(`Bad records would be mixed with the data in ${to}. Give --bad-records another directory.`);
  }
}

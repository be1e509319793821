import { resolve } from 'node:path';
import { type Duration, toPositiveMilliseconds } from '../../../../actors/contracts/duration.ts';
import { invalidOption } from '../../../../actors/contracts/errors.ts';
import { checkOptionNames, checkWholeNumber } from '../../../../actors/contracts/options.ts';
import type { Source, Split } from '../../../../actors/contracts/source.ts';
import { discoveringEnumerators } from '../../../sources/discovering-enumerator.ts';
import { FileCatalog } from './discovery/file-catalog.ts';
import { surveyInput } from './discovery/input-survey.ts';
import { enumeratorSerializer, type FileEnumeratorState, splitSerializer } from './file-serializers.ts';
import { bytesLeft, type FileSplit } from './input/file-split.ts';
import type { InputFormat, Syntax } from '../../../formats/format.ts';
import { syntaxByName } from './input/by-name.ts';
import { checkedLimits, type FileLimits } from '../../../formats/limits.ts';
import type { Finding, LedgerMemory } from './planning/file-ledger.ts';
import { cuttingRule } from './planning/range-cutter.ts';
import { FileReader } from './reading/file-reader.ts';
import { openLocalFile } from './input/local-file.ts';
import { S3Connection } from '../s3/s3-connection.ts';
import { openObject } from './s3/object-file.ts';
import { checkedS3Options, type S3Options } from '../s3/s3-options.ts';
import { checkedS3Path, isS3Path } from '../s3/s3-path.ts';

const WATCH_PERIOD_MS = 1000;
/** Each page of a listing is paid for. */
const S3_WATCH_PERIOD_MS = 5000;
/** A writer that buffers may pause in the middle of a line, so this is not short. */
const LEAST_SETTLE_MS = 10_000;

export interface FileSourceOptions<T> {
  /** Default: each file's name decides. */
  readonly format?: InputFormat<T>;
  /** Keeps looking for new files and appended data: each second (in S3, every five), or after each pause of this length. */
  readonly watch?: boolean | Duration;
  readonly limits?: FileLimits;
  /** Cuts text files into ranges of about this many bytes. Default: by the file's size and the number of readers. */
  readonly splitSize?: number;
  /** For `s3://` paths. */
  readonly s3?: S3Options | undefined;
}

/** Reads files, directories and globs, local or in S3: in the order given, and within each in the order of the names. */
export function fileSource<T = Record<string, unknown>>(
  paths: string | readonly string[],
  options: FileSourceOptions<T> = {},
): Source<T, Split> {
  return fileSourceWith(syntaxByName() as (format: string) => Syntax<T>, paths, options);
}

/** Not part of the package's surface: `copy` has its options apply to the formats that names decide. */
export function fileSourceWith<T>(
  syntaxNamed: (format: string) => Syntax<T>,
  paths: string | readonly string[],
  options: FileSourceOptions<T>,
): Source<T, Split> {
  checkOptionNames('fileSource', options, ['format', 'watch', 'limits', 'splitSize', 's3']);
  const { format, watch = false, splitSize } = options;
  if (format !== undefined && typeof format?.syntax !== 'object') {
    throw invalidOption('The format of fileSource must be made by a call, such as csv(), jsonLines() or parquet().');
  }
  if (splitSize !== undefined) checkWholeNumber('splitSize', splitSize, 1);
  const inputs = absoluteInputs(paths);
  const s3 = new S3Connection(checkedS3Options(options.s3));
  const usualPeriodMs = inputs.some(isS3Path) ? S3_WATCH_PERIOD_MS : WATCH_PERIOD_MS;
  const periodMs =
    watch === false ? undefined : toPositiveMilliseconds('watch', watch === true ? usualPeriodMs : watch);
  const listing = { inputs, s3, format: format?.name, isWatched: periodMs !== undefined };
  const reading = {
    limits: checkedLimits(options.limits),
    settleMs: periodMs && Math.max(LEAST_SETTLE_MS, periodMs),
    syntaxOf: (name: string) => format?.syntax ?? syntaxNamed(name),
    openFile: (path: string, signal: AbortSignal) =>
      isS3Path(path) ? openObject(s3, path, signal) : openLocalFile(path),
    release: () => s3.release(),
  };

  const source: Source<T, FileSplit, FileEnumeratorState> = {
    boundedness: listing.isWatched ? 'unbounded' : 'bounded',
    splitSerializer,
    enumeratorSerializer,
    ...discoveringEnumerators<FileSplit, Finding, LedgerMemory>({
      createCatalog: (memory, context, onWaiting) =>
        new FileCatalog(memory, {
          ...listing,
          ...reading,
          ownDirectories: context.ownDirectories ?? [],
          rule: cuttingRule(splitSize, context.parallelism),
          keepsOrder: context.parallelism === 1,
          warn: (message) => context.warn(message),
          onWaiting,
        }),
      workOf: bytesLeft,
      unbounded: listing.isWatched,
      discoverEveryMs: periodMs,
    }),
    createReader: (context) => new FileReader({ ...reading, signal: context.signal }, context),
    surveyInputBytes: ({ ownDirectories, resumes }) =>
      surveyInput({ ...listing, ownDirectories, knowsInput: () => resumes }),
  };
  return source;
}

function absoluteInputs(paths: string | readonly string[]): string[] {
  const inputs: unknown[] = Array.isArray(paths) ? paths : [paths];
  if (inputs.length === 0) throw invalidOption('fileSource needs at least one file, directory or glob.');
  return inputs.map((input) => {
    if (typeof input !== 'string' || input === '' || input.includes('\0')) {
      throw invalidOption(
        "Each path of fileSource must be text that names a file, directory or glob, such as 'in/*.csv'.",
      );
    }
    if (isS3Path(input)) return checkedS3Path('fileSource', input);
    const scheme = /^[a-z][a-z\d+.-]+:\/\//i.exec(input)?.[0];
    if (scheme) throw invalidOption(`fileSource reads local paths and s3://, and ${scheme} is not supported.`);
    return resolve(input);
  });
}

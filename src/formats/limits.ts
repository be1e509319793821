import { FatalError, invalidOption } from '../../actors/contracts/errors.ts';
import { checkOptionNames, checkWholeNumber } from '../../actors/contracts/options.ts';

const MB = 1024 * 1024;
/** A record must fit in one string. */
const MOST_RECORD_BYTES = 500 * MB;

export interface FileLimits {
  /** The longest record of a text file. Default: 64 MB. */
  readonly maxRecordBytes?: number;
  /** How deep arrays and objects may nest. Default: 1000. */
  readonly maxDepth?: number;
  /** The largest Parquet page, ORC block or zstd window, once decompressed. Default: 128 MB. */
  readonly maxBlockBytes?: number;
}

export type Limits = Required<FileLimits>;

export function checkedLimits(limits: FileLimits = {}): Limits {
  checkOptionNames('limits', limits, ['maxRecordBytes', 'maxDepth', 'maxBlockBytes']);
  const { maxRecordBytes = 64 * MB, maxDepth = 1000, maxBlockBytes = 128 * MB } = limits;
  if (maxRecordBytes > MOST_RECORD_BYTES) {
    throw invalidOption(`limits.maxRecordBytes (--max-record-bytes) can be ${sizeText(MOST_RECORD_BYTES)} at most.`);
  }
  return {
    maxRecordBytes: checkWholeNumber('limits.maxRecordBytes', maxRecordBytes, 1),
    maxDepth: checkWholeNumber('limits.maxDepth', maxDepth, 1),
    maxBlockBytes: checkWholeNumber('limits.maxBlockBytes', maxBlockBytes, 1),
  };
}

export function recordTooLarge(place: string, maxRecordBytes: number): FatalError {
  return new FatalError(
    `${place}: a record is longer than the limit of ${sizeText(maxRecordBytes)}. ` +
      'Shorten it, or raise limits.maxRecordBytes (--max-record-bytes).',
    { code: 'RECORD_TOO_LARGE' },
  );
}

function sizeText(bytes: number): string {
  return bytes % MB === 0 ? `${bytes / MB} MB` : `${bytes} bytes`;
}

import { invalidOption, messageOf } from '../../../actors/contracts/errors.ts';

export const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;

export interface ParquetEncoderOptions {
  /** Of the pages inside the file. By default, snappy. */
  readonly compression?: keyof typeof CODECS | undefined;
  /** The most rows in a row group. By default 100,000; a group also ends at about 16 MB of memory. */
  readonly rowGroupRows?: number | undefined;
}

export function checkParquetEncoderOptions({ compression, rowGroupRows }: ParquetEncoderOptions): void {
  if (compression !== undefined && !Object.hasOwn(CODECS, compression)) {
    throw invalidOption(`Parquet's compression must be 'snappy', 'gzip' or 'none', not ${messageOf(compression)}.`);
  }
  if (rowGroupRows !== undefined && !(Number.isSafeInteger(rowGroupRows) && rowGroupRows > 0)) {
    throw invalidOption(`rowGroupRows must be a whole number above 0, not ${String(rowGroupRows)}.`);
  }
}

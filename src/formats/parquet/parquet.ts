import { checkOptionNames } from '../../../actors/contracts/options.ts';
import type { FileFormat } from '../format.ts';
import { checkParquetEncoderOptions, type ParquetEncoderOptions } from './encoder-options.ts';
import { checkColumnsOption } from '../../table/column-selection.ts';

export interface ParquetOptions extends ParquetEncoderOptions {
  /** The top-level columns to read. Default: all. */
  readonly columns?: readonly string[] | undefined;
}

/** Apache Parquet. `T` is taken on trust. */
export function parquet<T = Record<string, unknown>>(options: ParquetOptions = {}): FileFormat<T> {
  checkOptionNames('parquet', options, ['columns', 'compression', 'rowGroupRows']);
  const { columns, ...writing } = options;
  checkColumnsOption(columns);
  checkParquetEncoderOptions(writing);
  let encoding: typeof import('./parquet-encoder.ts') | undefined;
  return {
    name: 'parquet',
    extension: '.parquet',
    syntax: {
      // Loaded on first use, so that other jobs start sooner.
      open: async (file, limits) => (await import('./parquet-syntax.ts')).openParquet(file, limits, columns),
    },
    async loadEncoder() {
      encoding = await import('./parquet-encoder.ts');
    },
    createEncoder: (context) => new encoding!.ParquetEncoder(context, writing),
  };
}

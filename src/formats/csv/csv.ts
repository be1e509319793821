import { csvEncoder } from './csv-encoder.ts';
import type { FileFormat } from '../format.ts';
import { checkCsvOptions, type CsvOptions } from './csv-options.ts';
import { csvSyntax } from './csv-syntax.ts';
import type { TextSyntax } from '../text-syntax.ts';

/** RFC 4180 CSV and its dialects. A record is an object of strings, named by the header. `T` is taken on trust. */
export function csv<T = Record<string, string>>(options: CsvOptions = {}): FileFormat<T> {
  checkCsvOptions(options);
  const { delimiter, quote, header, columns, spreadsheet } = options;
  return {
    name: 'csv',
    extension: delimiter === '\t' ? '.tsv' : '.csv',
    syntax: csvSyntax(options, ',') as TextSyntax<T>,
    createEncoder: (context) => csvEncoder(context, { delimiter, quote, header, columns, spreadsheet }),
  };
}

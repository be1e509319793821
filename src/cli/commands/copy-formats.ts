import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { FileFormat } from '../../formats/format.ts';
import { formatOfFileName } from '../../connectors/files/source/input/by-name.ts';
import type { CsvOptions } from '../../formats/csv/csv-options.ts';
import { csv, jsonLines, lines, parquet } from '../../connectors/files/index.ts';
import type { InputFormatName, OutputFormatName } from '../option-values.ts';

/** The flags that say how to read a file. */
export type ReadingFlags = Omit<CsvOptions, 'spreadsheet'>;

const CSV = ['csv', 'tsv'];
const FLAGS: Record<keyof ReadingFlags, readonly [flag: string, formats: readonly string[]]> = {
  delimiter: ['--delimiter', CSV],
  quote: ['--quote', CSV],
  header: ['--header or --no-header', CSV],
  skipRows: ['--skip-rows', CSV],
  columns: ['--columns', [...CSV, 'parquet', 'orc']],
  encoding: ['--encoding', [...CSV, 'jsonl', 'json', 'lines']],
};

/** In a directory each file takes the flags that its format has. Where the one format is known, none may be idle. */
export function checkReadingFlags(from: string, given: InputFormatName | undefined, flags: ReadingFlags): void {
  const format = given ?? formatOfFileName(from);
  for (const [name, [flag, formats]] of Object.entries(FLAGS)) {
    if (format === undefined || formats.includes(format) || flags[name as keyof ReadingFlags] === undefined) continue;
    throw invalidOption(
      `${flag} describes the input, and does not apply to ${format}. Leave it out, or give the input's --format.`,
    );
  }
}

export function outputFormat(name: OutputFormatName, spreadsheet: boolean | undefined): FileFormat<unknown> {
  if (name === 'csv') return csv({ spreadsheet });
  if (spreadsheet) throw invalidOption('--spreadsheet is for CSV output. Add --to-format csv.');
  return { jsonl: jsonLines, lines, parquet }[name]();
}

import { invalidOption } from '../../../actors/contracts/errors.ts';
import { checkOptionNames, checkWholeNumber } from '../../../actors/contracts/options.ts';
import type { TextOptions } from '../encodings/encodings.ts';
import { checkColumnsOption } from '../../table/column-selection.ts';

export interface CsvOptions extends TextOptions {
  /** One ASCII character. Default: comma, semicolon, tab or pipe, as each file shows; a comma in output. */
  readonly delimiter?: string | undefined;
  /** One ASCII character, or `false` to read quotes as data. Default: `"`. */
  readonly quote?: string | false | undefined;
  /** Whether the first row names the columns. Default: it does, and a file where it looks like data is refused. */
  readonly header?: boolean | undefined;
  /** The columns to read or write. With `header: false`, the names of a row's fields. */
  readonly columns?: readonly string[] | undefined;
  /** The lines above the header. Default: blank lines, and titles where they are plain to see. */
  readonly skipRows?: number | undefined;
  /** In output, keeps cells such as `=1+1` as text for a spreadsheet. */
  readonly spreadsheet?: boolean | undefined;
}

export function checkCsvOptions(options: CsvOptions): void {
  checkOptionNames('csv', options, ['delimiter', 'quote', 'header', 'columns', 'skipRows', 'encoding', 'spreadsheet']);
  const { delimiter, quote = '"', header, columns, skipRows, spreadsheet } = options;
  if (delimiter !== undefined) checkCharacter('delimiter (--delimiter)', delimiter, ';');
  if (quote !== false) checkCharacter('quote (--quote)', quote, '"');
  if ((delimiter ?? ',') === quote) throw invalidOption('delimiter (--delimiter) and quote (--quote) must differ.');
  if (skipRows !== undefined) checkWholeNumber('skipRows', skipRows, 0);
  checkColumnsOption(columns);
  for (const [name, value] of Object.entries({ header, spreadsheet })) {
    if (value !== undefined && typeof value !== 'boolean') throw invalidOption(`${name} must be true or false.`);
  }
}

function checkCharacter(optionName: string, value: unknown, example: string): void {
  if (typeof value === 'string' && /^[^\0\r\n\x80-\uffff]$/.test(value)) return;
  throw invalidOption(`${optionName} must be one ASCII character that is no line end, such as '${example}'.`);
}

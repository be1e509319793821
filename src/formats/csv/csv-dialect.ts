import type { EncoderContext } from '../encoder.ts';

export interface CsvDialectOptions {
  /** Default: a comma. */
  readonly delimiter?: string | undefined;
  /** Default: `"`. With `false`, a cell that needs quotes is refused. */
  readonly quote?: string | false | undefined;
  /** Puts `'` before a cell that a spreadsheet would run as a formula. */
  readonly spreadsheet?: boolean | undefined;
}

/** Some spreadsheets trim a cell first, and some take the full-width signs too. */
const FORMULA_START = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
/** A sign alone, or before a plain number with a decimal point or comma. */
const NO_FORMULA = /^[+-](?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)?$/i;

/** How text becomes a cell, and cells a line. */
export class CsvDialect {
  readonly #delimiter: string;
  readonly #quote: string;
  readonly #needsQuotes: RegExp;
  readonly #mayQuoteNumbers: boolean;
  readonly #isForSpreadsheet: boolean;
  readonly #context: EncoderContext;
  #hasWarned = false;

  constructor(context: EncoderContext, { delimiter = ',', quote = '"', spreadsheet = false }: CsvDialectOptions) {
    this.#context = context;
    this.#delimiter = delimiter;
    this.#quote = quote || '';
    this.#isForSpreadsheet = spreadsheet;
    const special = (delimiter + this.#quote).replace(/[\\\]^-]/g, '\\$&');
    // A reader would take an unquoted U+FEFF at the start of a file for a byte order mark.
    this.#needsQuotes = new RegExp(`[${special}\\r\\n\\ufeff]`);
    this.#mayQuoteNumbers = this.#needsQuotes.test('0123456789+-.e');
  }

  cellOfText(text: string): string {
    if (this.#isForSpreadsheet) return this.#quoted(isFormula(text) ? `'${text}` : text);
    if (!this.#hasWarned && isFormula(text)) {
      this.#hasWarned = true;
      // The text names no cell, so that it is the same for every writer and is shown once.
      this.#context.warn(
        'The CSV output has a cell that starts like a formula (=, +, - or @), which a spreadsheet would run. ' +
          'It is written as it is. To keep such cells as text, use csv({ spreadsheet: true }) or --spreadsheet.',
      );
    }
    return this.#quoted(text);
  }

  cellOfNumber(value: number | bigint): string {
    return this.#mayQuoteNumbers || value === -Infinity ? this.cellOfText(String(value)) : String(value);
  }

  lineOf(cells: readonly string[]): string {
    // Readers pass over blank rows, so a record of only empty cells has its first one quoted.
    const isBlank = cells.every((cell) => cell === '') && (this.#quote !== '' || cells.length <= 1);
    return `${isBlank ? this.#inQuotes('') : ''}${cells.join(this.#delimiter)}\r\n`;
  }

  #quoted(text: string): string {
    return this.#needsQuotes.test(text) ? this.#inQuotes(text) : text;
  }

  #inQuotes(text: string): string {
    const quote = this.#quote;
    if (quote === '') throw new TypeError('a cell needs quotes, which the quote option turns off');
    return quote + text.split(quote).join(quote + quote) + quote;
  }
}

function isFormula(text: string): boolean {
  // Most cells start with a letter or a digit, and need not meet the expression.
  const first = text.charCodeAt(0);
  if ((first > 0x40 && first < 0x80) || (first >= 0x30 && first <= 0x39)) return false;
  return FORMULA_START.test(text) && !NO_FORMULA.test(text);
}

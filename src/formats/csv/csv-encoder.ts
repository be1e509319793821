import { NO_BYTES } from '../../bytes/buffers.ts';
import { checkRow, CsvTable, type CsvEncoderOptions } from './csv-table.ts';
import type { Encoder, EncoderContext } from '../encoder.ts';
import { utf8TextEncoder } from '../text/utf8-text.ts';

/** RFC 4180. A file's columns are fixed by its first records; one more does not fit it. The caller checks the options. */
export function csvEncoder(context: EncoderContext, options: CsvEncoderOptions = {}): Encoder {
  return new CsvEncoder(new CsvTable(context, options), utf8TextEncoder(context));
}

class CsvEncoder implements Encoder {
  /** How many columns the file in hand has; 0 between files. */
  #width = 0;
  readonly #table: CsvTable;
  readonly #toBytes: (text: string) => Uint8Array;

  constructor(table: CsvTable, toBytes: (text: string) => Uint8Array) {
    this.#table = table;
    this.#toBytes = toBytes;
  }

  fits(records: readonly unknown[]): boolean {
    const table = this.#table;
    const width = this.#width;
    return width === 0 || records.every((record) => table.fieldBeyond(width, checkRow(record)) === undefined);
  }

  encode(records: readonly unknown[]): Uint8Array {
    const rows = records.map(checkRow);
    if (rows.length === 0) return NO_BYTES;
    let text = '';
    if (this.#width === 0) {
      this.#width = this.#table.widenFor(rows);
      text = this.#table.headerLine();
    }
    for (const row of rows) text += this.#table.lineOf(row, this.#width);
    return this.#toBytes(text);
  }

  endFile(): Uint8Array {
    this.#width = 0;
    return NO_BYTES;
  }

  sibling(): Encoder {
    return new CsvEncoder(this.#table, this.#toBytes);
  }
}

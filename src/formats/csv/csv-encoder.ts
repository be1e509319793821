import { NO_BYTES } from '../../bytes/buffers.ts';
import { checkRow, CsvTable, type CsvEncoderOptions } from './csv-table.ts';
import type { Encoder, EncoderContext } from '../encoder.ts';
import { utf8TextEncoder } from '../text/utf8-text.ts';

/** RFC 4180. A file's columns are fixed by its first records; one more does not fit it. The caller checks the options. */
export function csvEncoder(context: EncoderContext, options: CsvEncoderOptions = {}): Encoder {
  const table = new CsvTable(context, options);
  const toBytes = utf8TextEncoder(context);

  function sibling(): Encoder {
    // How many columns the file in hand has; 0 between files.
    let width = 0;
    return {
      sibling,
      fits: (records) =>
        width === 0 || records.every((record) => table.fieldBeyond(width, checkRow(record)) === undefined),
      encode(records) {
        const rows = records.map(checkRow);
        if (rows.length === 0) return NO_BYTES;
        let text = '';
        if (width === 0) {
          width = table.widenFor(rows);
          text = table.headerLine();
        }
        for (const row of rows) text += table.lineOf(row, width);
        return toBytes(text);
      },
      endFile() {
        width = 0;
        return NO_BYTES;
      },
    };
  }

  return sibling();
}

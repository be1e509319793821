import { extname } from 'node:path';
import { compressionOfName } from '../../../../formats/compression/compression.ts';
import type { Syntax } from '../../../../formats/format.ts';
import type { CsvOptions } from '../../../../formats/csv/csv-options.ts';
import { csvSyntax } from '../../../../formats/csv/csv-syntax.ts';
import { csv } from '../../../../formats/csv/csv.ts';
import { jsonLines } from '../../../../formats/json/json-lines.ts';
import { json } from '../../../../formats/json/json.ts';
import { lines } from '../../../../formats/text/lines.ts';
import { orc } from '../../../../formats/orc/orc.ts';
import { parquet } from '../../../../formats/parquet/parquet.ts';

const BY_EXTENSION = new Map([
  ['.csv', 'csv'],
  ['.tsv', 'tsv'],
  ['.jsonl', 'jsonl'],
  ['.ndjson', 'jsonl'],
  ['.json', 'json'],
  ['.txt', 'lines'],
  ['.log', 'lines'],
  ['.parquet', 'parquet'],
  ['.orc', 'orc'],
]);

export const KNOWN_EXTENSIONS: readonly string[] = [...BY_EXTENSION.keys()];

/** The name of its format. */
export function formatOfFileName(fileName: string): string | undefined {
  const unpacked = compressionOfName(fileName) ? fileName.slice(0, -extname(fileName).length) : fileName;
  return BY_EXTENSION.get(extname(unpacked).toLowerCase());
}

/** For a split, which keeps the name of the format that its file was found with. Each takes the options that it has. */
export function syntaxByName(options: CsvOptions = {}): (name: string) => Syntax<unknown> {
  const { encoding, columns } = options;
  const formats = [
    csv(options),
    { name: 'tsv', syntax: csvSyntax(options, '\t') },
    jsonLines({ encoding }),
    json({ encoding }),
    lines({ encoding }),
    parquet({ columns }),
    orc({ columns }),
  ];
  return (name) => {
    const format = formats.find((known) => known.name === name);
    if (!format) throw new Error(`The state names the format '${name}', which this version cannot read.`);
    return format.syntax;
  };
}

import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { brotliCompressSync, gunzipSync, gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { csv, fileSink, fileSource, jsonLines, lines, orc } from '../../../../src/connectors/files/index.ts';
import { defineSource, hybrid, sequence } from '../../../../src/index.ts';
import { checkSink } from '../../../../src/testing/connectors/sink/check-sink.ts';
import { checkSource } from '../../../../src/testing/connectors/source/check-source.ts';
import { temporaryDirectory } from '../../disk/temporary-directory.ts';
import { parquetBytes } from '../../formats/parquet/parquet-bytes.ts';
import { zstdFrame } from '../../formats/compression/zstd-frame.ts';
import { searchSize } from '../../../support/search-size.ts';

const numbers = (count) => Array.from({ length: count }, (_, i) => i + 1);
const linesOf = (text) => text.split('\n').slice(0, -1);
const rows = numbers(12).map((n) => ({ id: `${n}`, note: n % 4 ? `né ${n}` : `two\nlines, "${n}"` }));

const FORMATS = [
  {
    name: 'lines',
    format: lines,
    records: numbers(12).map((n) => `né ${n}`),
    encode: (records) => records.map((line) => `${line}\n`).join(''),
    decode: linesOf,
  },
  {
    name: 'JSON Lines',
    format: jsonLines,
    records: rows,
    encode: (records) => records.map((row) => `${JSON.stringify(row)}\n`).join(''),
    decode: (text) => linesOf(text).map((line) => JSON.parse(line)),
  },
  {
    name: 'CSV',
    format: csv,
    records: rows,
    encode: (records) =>
      `id,note\n${records.map(({ id, note }) => `${id},"${note.replaceAll('"', '""')}"\n`).join('')}`,
    decode: (text) => parse(text, { columns: true }),
  },
];

function files({ format, records, encode }, splitSize) {
  const directory = temporaryDirectory();
  const contents = { a: records.slice(0, 8), b: [], c: records.slice(8) };
  for (const [name, some] of Object.entries(contents)) writeFileSync(join(directory, name), encode(some));
  return [() => fileSource(directory, { format: format(), splitSize }), { expected: records }];
}

const csvText = FORMATS[2].encode;
const STORED_FORMS = {
  'a.json': (records) => JSON.stringify(records, null, 1),
  'a.csv.gz': (records) => gzipSync(csvText(records)),
  'a.csv.zst': (records) => zstdFrame(csvText(records)),
  'a.csv.br': (records) => brotliCompressSync(csvText(records)),
  'utf-16.csv': (records) => Buffer.from(`\ufeff${csvText(records)}`, 'utf16le'),
  'windows-1252.csv': (records) => Buffer.from(`Orders\r\r${csvText(records)}`, 'latin1'),
  'a.parquet': (records) => parquetBytes(records, 5),
};

function fileNamed(name) {
  const directory = temporaryDirectory();
  writeFileSync(join(directory, name), STORED_FORMS[name](rows));
  return [() => fileSource(directory), { expected: rows }];
}

function orcStripes() {
  const path = join(import.meta.dirname, '../../formats/columnar/fixtures/events-zlib.orc');
  const expected = numbers(1200).map((n) => ({ id: n - 1 }));
  return [() => fileSource(path, { format: orc({ columns: ['id'] }) }), { expected }];
}

function directories({ format, records, decode }, options = {}) {
  const parent = temporaryDirectory();
  const makeDestination = () => {
    const directory = mkdtempSync(join(parent, 'out-'));
    return {
      createSink: () => fileSink(directory, { format: format(), ...options }),
      readCommitted: () =>
        readdirSync(directory, { recursive: true })
          .filter((path) => basename(path).startsWith('part-'))
          .map((path) => readFileSync(join(directory, path)))
          .flatMap((bytes) => decode((options.compression ? gunzipSync(bytes) : bytes).toString())),
    };
  };
  return [makeDestination, { records }];
}

function pages() {
  return defineSource({
    discover: () => [0, 3].map((first) => ({ id: `from ${first}`, next: first, end: first + 3 })),
    *read(split) {
      for (let n = split.next; n < split.end; n++) yield { records: [n + 1], resume: { ...split, next: n + 1 } };
    },
  });
}

// A row is a name, and a function that sets the connector up and returns the arguments of its check.
const SOURCES = [
  ['sequence', () => [() => sequence(1, 12), { expected: numbers(12) }]],
  ['sequence, long', () => [() => sequence(1, 5000, { splits: 3 }), { expected: numbers(5000) }]],
  ['defineSource', () => [pages, { expected: numbers(6) }]],
  ['hybrid', () => [() => hybrid(pages(), sequence(7, 9)), { expected: numbers(9) }]],
  [
    'hybrid, with a hand-over',
    () => [
      () => hybrid(sequence(1, 3), ({ endState }) => sequence(endState.last + 1, 6), sequence(7, 9)),
      { expected: numbers(9) },
    ],
  ],
  ...FORMATS.flatMap((format) => [
    [`fileSource of ${format.name}`, () => files(format)],
    [`fileSource of ${format.name}, in small ranges`, () => files(format, 40)],
  ]),
  ...Object.keys(STORED_FORMS).map((name) => [`fileSource of ${name}`, () => fileNamed(name)]),
  ['fileSource of ORC', orcStripes],
];

/** One of each way to keep a position. The formats' own tests resume the others. */
const QUICK_SOURCES = [
  'sequence',
  'defineSource',
  'hybrid, with a hand-over',
  'fileSource of JSON Lines, in small ranges',
  'fileSource of CSV, in small ranges',
  'fileSource of a.csv.gz',
  'fileSource of a.parquet',
].map((name) => SOURCES.find((row) => row[0] === name));

const partitionBy = (record) => ({ third: parseInt(record.id ?? record.slice(3)) % 3, path: '../x' });

const SINKS_BY_FORMAT = FORMATS.map((format) => [
  [`fileSink of ${format.name}`, () => directories(format)],
  [`fileSink of ${format.name}, with gzip`, () => directories(format, { compression: 'gzip' })],
  [`fileSink of ${format.name}, in partitions`, () => directories(format, { partitionBy })],
]);

const EACH_FORMAT_AND_LAYOUT_ONCE = SINKS_BY_FORMAT.map((sinks, index) => sinks[index]);

describe('every built-in connector', () => {
  it.each(searchSize(QUICK_SOURCES, SOURCES))('%s passes checkSource', async (_, setUp) => {
    await expect(checkSource(...(await setUp()))).resolves.toBeUndefined();
  });

  it.each(searchSize(EACH_FORMAT_AND_LAYOUT_ONCE, SINKS_BY_FORMAT.flat()))('%s passes checkSink', async (_, setUp) => {
    await expect(checkSink(...(await setUp()))).resolves.toBeUndefined();
  });
});

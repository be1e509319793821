import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { fileSink, fileSource, parquet } from '../../../src/connectors/files/index.ts';
import { from, run, sequence } from '../../../src/index.ts';
import { KIND, oneColumnOrc, signed } from '../../src/formats/orc/built-files.ts';
import { ALL, idsIn, jsonLinesOf, range } from './case.ts';
import { keepingTree, readTree } from './file-tree.ts';

/** At the second checkpoint, one is long finished, one has just finished, one is half read and one is pending. */
export const FOUR_FILES = [range(0, 4), range(4, 6), range(10, 10), range(20, 10)];

export const csvOf = (ids) => `id;note\n${ids.map((id) => `${id};"a;b"\n`).join('')}`;
const orcOf = (ids) => oneColumnOrc(ids.length, { kind: KIND.long, data: signed(...ids) });

async function parquetOf(ids, directory) {
  const draft = join(directory, 'draft');
  const rows = from(sequence(ids[0], ids.at(-1), { splits: 1 })).map((id) => ({ id }));
  await run(rows.to(fileSink(draft, { format: parquet({ rowGroupRows: 3 }) })));
  const bytes = readFileSync(
    join(
      draft,
      readdirSync(draft).find((name) => name.endsWith('.parquet')),
    ),
  );
  rmSync(draft, { recursive: true });
  return bytes;
}

function reading(extension, contentsOf, { parts = FOUR_FILES, splitSize, parallelism = 1 } = {}) {
  return ({ directory }) => ({
    async prepare() {
      mkdirSync(join(directory, 'in'));
      for (const [index, ids] of parts.entries()) {
        writeFileSync(join(directory, 'in', `${index}${extension}`), await contentsOf(ids, directory));
      }
    },
    stream: (options) =>
      from(fileSource(join(directory, 'in'), { splitSize }), options).map((row) => Number(row.id ?? row.a)),
    options: { parallelism },
    ...keepingTree(directory),
  });
}

const HOUR_MS = 3_600_000;

/** Ten records to a day. */
export const timedRows = (options) =>
  from(sequence(0, 29, { splits: 1 }), { ...options, watermarks: { timestamp: (id) => id * 2.4 * HOUR_MS } }).map(
    (id) => ({ id }),
  );

/** By the paths and texts of an output folder. A day's records count only if it is marked as complete. */
export function idsInOutput(files) {
  const isMarked = (path) => !path.startsWith('date=') || `${path.split('/')[0]}/_SUCCESS` in files;
  return Object.entries(files)
    .filter(([path, text]) => text !== null && !/(^|\/)[._]/.test(path) && isMarked(path))
    .flatMap(([, text]) => idsIn(text));
}

function writing(sinkOptions) {
  return ({ directory }) => ({
    stream: timedRows,
    sink: fileSink(join(directory, 'out'), sinkOptions),
    output: () => idsInOutput(readTree(join(directory, 'out'))),
    options: { mode: 'streaming' },
    ...keepingTree(directory),
  });
}

export const FILE_CASES = {
  'file-source-csv': reading('.csv', csvOf),
  'file-source-csv-ranges': reading('.csv', csvOf, { parts: [ALL], splitSize: 50, parallelism: 2 }),
  'file-source-json-lines': reading('.jsonl', jsonLinesOf),
  'file-source-json': reading('.json', (ids) => JSON.stringify(ids.map((id) => ({ id })))),
  'file-source-gzip': reading('.jsonl.gz', (ids) => gzipSync(jsonLinesOf(ids))),
  'file-source-parquet': reading('.parquet', parquetOf),
  'file-source-orc': reading('.orc', orcOf),
  'file-sink': writing({}),
  'file-sink-partitions': writing({ partitionBy: 'day' }),
};

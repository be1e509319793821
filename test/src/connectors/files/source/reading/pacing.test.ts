import { appendFileSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { unreadFile } from '../../../../../../src/connectors/files/source/input/file-split.ts';
import { fileSource } from '../../../../../../src/connectors/files/index.ts';
import { from, run, start } from '../../../../../../src/index.ts';
import { parquetBytes } from '../../../../formats/parquet/parquet-bytes.ts';
import { scratchDirectory, scratchFile } from '../../scratch-directory.ts';

const ROWS = Array.from({ length: 12 }, (_, index) => ({ id: `${10 + index}` }));
const TEXT = `id\n${ROWS.map(({ id }) => `${id}\n`).join('')}`;
const FILES = [
  ['a.csv', TEXT],
  ['a.csv.gz', gzipSync(TEXT)],
  ['a.json', JSON.stringify(ROWS)],
  ['a.parquet', parquetBytes(ROWS, 5)],
];

describe.each(FILES)('%s', (name, contents) => {
  it('gives no more records for each checkpoint than a rate limit allows', async () => {
    const sizes = [];
    const job = from(fileSource(scratchFile(name, contents)), { rateLimit: { perCheckpoint: 2 } }).forEachBatch(
      ({ records }) => void sizes.push(records.length),
    );
    expect(await run(job, { checkpointInterval: 1 })).toMatchObject({ read: 12 });
    expect(Math.max(...sizes)).toBeLessThanOrEqual(2);
  });
});

it('a paused split gives no more than was fetched, and all the rest once it is resumed', async () => {
  const lines = Array.from({ length: 200_000 }, (_, index) => `${index}`);
  const path = scratchFile('a.txt', lines.join('\n'));
  const ignore = () => {};
  const reader = fileSource(path).createReader({
    subtaskId: 0,
    signal: new AbortController().signal,
    metrics: { counter: () => ({ add: ignore }) },
    sendSplitRequest: ignore,
    reportSplitFinished: ignore,
    reportWork: ignore,
  });
  onTestFinished(() => reader.close());
  const records = [];
  const splitOutput = { budget: 1000, collectBatch: (batch) => records.push(...batch) };
  const output = { budget: 1000, createOutputForSplit: () => splitOutput, releaseOutputForSplit: ignore };
  reader.addSplits([{ id: 'a', ...unreadFile(path, 'lines', 0) }]);
  reader.notifyNoMoreSplits();
  while (records.length === 0) await reader.isAvailable().then(() => reader.pollNext(output));

  reader.pauseOrResumeSplits(['a'], []);
  for (let turn = 0; turn < 2000; turn++) await nextTurn(reader.pollNext(output));
  expect(records.length).toBeLessThan(lines.length / 4);

  reader.pauseOrResumeSplits([], ['a']);
  while (reader.pollNext(output) !== 'end-of-input') await reader.isAvailable();
  expect(records.join()).toBe(lines.join());
});

it('the bytes that are counted are those of the stored files', async () => {
  const running = start(
    from(fileSource(scratchDirectory(Object.fromEntries(FILES.slice(0, 3))))).forEachBatch(() => {}),
  );
  await running.done;
  const stored = FILES.slice(0, 3).reduce((sum, [, contents]) => sum + contents.length, 0);
  expect(running.status().sources[0].bytesIn).toBe(stored);
});

describe('the rest of a split that endWhen has ended', () => {
  it.each([
    ['a whole file', 'a.csv', TEXT, undefined, '10 11'],
    ['a range', 'a.csv', TEXT, 18, '10 11 15 16 17 18 19 20 21'],
    ['a row group', 'a.parquet', parquetBytes(ROWS, 5), undefined, '10 11 15 16 17 18 19 20 21'],
  ])('is read neither in that run nor in a later one: %s', async (_, name, contents, splitSize, expected) => {
    const path = scratchFile(name, contents);
    const ids = [];
    const job = from(fileSource(path, { splitSize }), {
      endWhen: ({ id }) => id === '12',
      rateLimit: { perCheckpoint: 1 },
    }).forEachBatch(({ records }) => void ids.push(...records.map(({ id }) => id)));
    const options = { state: join(dirname(path), 'state'), checkpointInterval: 1 };
    await run(job, options);
    utimesSync(path, 1, 1);
    await run(job, options);
    expect(ids.join(' ')).toBe(expected);
  });

  it('includes what is appended to a whole file', async () => {
    const path = scratchFile('a.csv', TEXT);
    const job = from(fileSource(path), { endWhen: ({ id }) => id === '21' }).forEachBatch(() => {});
    const options = { state: join(dirname(path), 'state') };
    expect(await run(job, options)).toMatchObject({ read: 11 });
    appendFileSync(path, '22\n');
    expect(await run(job, options)).toMatchObject({ read: 0 });
  });
});

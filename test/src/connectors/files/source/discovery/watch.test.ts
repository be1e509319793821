import { appendFileSync, renameSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { FileCatalog } from '../../../../../../src/connectors/files/source/discovery/file-catalog.ts';
import { fileSource } from '../../../../../../src/connectors/files/index.ts';
import { from, run, start } from '../../../../../../src/index.ts';
import { parquetBytes } from '../../../../formats/parquet/parquet-bytes.ts';
import { scratchDirectory } from '../../scratch-directory.ts';

const until = (condition) => vi.waitUntil(condition, { interval: 2, timeout: 50_000 });

function watch(directory, { pattern = '', splitSize = undefined, ...options } = {}) {
  const [discover, accept, finish] = ['discover', 'accept', 'finish'].map((name) =>
    vi.spyOn(FileCatalog.prototype, name),
  );
  const seen = { records: [], warnings: [], checkpoints: 0 };
  const job = from(fileSource(join(directory, pattern), { watch: 1, splitSize })).forEachBatch(
    ({ records }) => void seen.records.push(...records),
  );
  const running = start(job, { checkpointInterval: 1, ...options });
  running.on('warning', ({ message }) => seen.warnings.push(message));
  running.on('checkpoint', () => seen.checkpoints++);
  let failure;
  running.done.catch((error) => (failure = error));
  onTestFinished(async () => {
    vi.restoreAllMocks();
    if (!failure) await running.stop();
  });
  const rounds = async (count) => {
    const target = discover.mock.calls.length + count;
    await until(() => failure || discover.mock.calls.length >= target);
    if (failure) throw failure;
  };
  return Object.assign(seen, {
    running,
    rounds,
    /** Waits until the job has done all that it will do with the files as they are. */
    async idle() {
      const finished = () => finish.mock.calls.flat(2).length;
      const found = () => accept.mock.results.flatMap(({ value }) => value).length;
      for (let before = -1; before !== accept.mock.calls.length;) {
        before = accept.mock.calls.length;
        await until(() => failure || finished() === found());
        await rounds(3);
      }
    },
    async gives(records) {
      await until(() => failure || seen.records.length >= records.length);
      await this.idle();
      expect(seen.records).toEqual(records);
    },
  });
}

const settle = (path) => utimesSync(path, 1, 1);

describe('a watched directory', () => {
  it('gives each file once, and what is appended, however a file is cut', async () => {
    const directory = scratchDirectory();
    const job = watch(directory, { pattern: '*.txt', splitSize: 2 });
    await job.rounds(2);
    writeFileSync(join(directory, '.a'), 'a\nb\nc\n');
    settle(join(directory, '.a'));
    renameSync(join(directory, '.a'), join(directory, 'a.txt'));
    await job.gives(['a', 'b', 'c']);
    appendFileSync(join(directory, 'a.txt'), 'd\n');
    await job.gives(['a', 'b', 'c', 'd']);
    settle(join(directory, 'a.txt'));
    writeFileSync(join(directory, '0.txt'), 'e\n');
    await job.gives(['a', 'b', 'c', 'd', 'e']);
    expect(job.warnings).toEqual([]);
  });

  it('stores no checkpoint while nothing changes, though a line waits for its end', async () => {
    const job = watch(scratchDirectory({ 'a.txt': 'a\n', 'b.txt': 'b\nhalf' }), { parallelism: 1 });
    vi.spyOn(Date, 'now').mockReturnValue(Date.now());
    await job.gives(['a', 'b']);
    await job.running.checkpoint();
    const { checkpoints } = job;
    await job.rounds(50);
    expect(job.checkpoints).toBe(checkpoints);
  });

  it('leaves out a file of an unknown name, with one warning', async () => {
    const directory = scratchDirectory({ 'a.txt.part': 'a\n' });
    const job = watch(directory);
    await job.rounds(5);
    renameSync(join(directory, 'a.txt.part'), join(directory, 'a.txt'));
    await job.gives(['a']);
    expect(job.warnings).toEqual([expect.stringMatching(/a\.txt\.part .* left out/)]);
  });
});

describe('a watched file that is still being written', () => {
  /** The clock stands still, so that no file settles however slow the machine. */
  function frozenWatch(directory, options = {}) {
    const now = vi.spyOn(Date, 'now').mockReturnValue(Date.now());
    return Object.assign(watch(directory, options), { now });
  }
  const ROWS = [
    { id: '1', note: 'a\nb' },
    { id: '2', note: 'é' },
  ];
  const CSV = 'Monthly orders\r\nid;note\r\n1;"a\nb"\r\n2;é\r\n';

  it.each([
    ['a.csv', Buffer.from(`\ufeff${CSV}`), 3],
    ['wide.csv', Buffer.from(`\ufeff${CSV}`, 'utf16le'), 9],
    ['a.jsonl', Buffer.from(ROWS.map((row) => `${JSON.stringify(row)}\r\n`).join('')), 5],
    ['a.json', Buffer.from(JSON.stringify(ROWS)), 6],
    ['a.csv.gz', gzipSync(CSV), 9],
    ['a.parquet', parquetBytes(ROWS, 1), 90],
  ])('gives whole records only: %s', async (name, bytes, step) => {
    const directory = scratchDirectory();
    const job = frozenWatch(directory);
    for (let at = 0; at < bytes.length; at += step) {
      appendFileSync(join(directory, name), bytes.subarray(at, at + step));
      await job.idle();
    }
    await job.gives(ROWS);
    expect(job.warnings.filter((warning) => !warning.includes('title'))).toEqual([]);
  });

  it('gives its last line without a line end once it has settled', async () => {
    const job = frozenWatch(scratchDirectory({ 'a.txt': 'a\nb' }));
    await job.gives(['a']);
    job.now.mockReturnValue(Date.now() + 60_000);
    await job.gives(['a', 'b']);
  });

  it('has that line read by a bounded run that follows', async () => {
    const directory = scratchDirectory({ 'a.txt': 'a\nb' });
    const state = scratchDirectory();
    const job = frozenWatch(directory, { state });
    await job.gives(['a']);
    await job.running.stop();
    await run(
      from(fileSource(directory)).forEachBatch(({ records }) => void job.records.push(...records)),
      { state },
    );
    expect(job.records).toEqual(['a', 'b']);
  });

  it('is an error if it settles cut short', async () => {
    const directory = scratchDirectory({ 'a.txt.gz': gzipSync('a\n').subarray(0, -3) });
    const job = frozenWatch(directory);
    await job.idle();
    settle(join(directory, 'a.txt.gz'));
    await expect(job.running.done).rejects.toThrow(/a\.txt\.gz: the gzip data is cut short/);
  });

  it('is not read twice when it is written again from its start, the same and longer', async () => {
    const directory = scratchDirectory({ 'a.txt': 'a\nb\n' });
    const job = frozenWatch(directory);
    await job.gives(['a', 'b']);
    writeFileSync(join(directory, 'a.txt'), 'a\n');
    await job.idle();
    appendFileSync(join(directory, 'a.txt'), 'b\nc\n');
    await job.gives(['a', 'b', 'c']);
  });

  it('is read from its start, with a warning, once a shorter one has taken its place', async () => {
    const directory = scratchDirectory({ 'a.log': 'a\nb\n' });
    const job = frozenWatch(directory);
    await job.gives(['a', 'b']);
    writeFileSync(join(directory, 'a.log'), 'c\n');
    settle(join(directory, 'a.log'));
    await job.gives(['a', 'b', 'c']);
    expect(job.warnings).toEqual([expect.stringContaining('a.log was replaced')]);
  });
});

import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { listInputs } from '../../../src/connectors/files/source/discovery/input-listing.ts';
import { csv, fileSource, lines, parquet } from '../../../src/connectors/files/index.ts';
import { FIRST_BYTES } from '../../../src/connectors/files/source/s3/object-file.ts';
import { from, run, start } from '../../../src/index.ts';
import { checkSource } from '../../../src/testing/index.ts';
import { parquetBytes } from '../../src/formats/parquet/parquet-bytes.ts';
import { scratchDirectory } from '../../src/connectors/files/scratch-directory.ts';
import { until } from '../../support/until.ts';
import { numbered, textOf, useBuckets } from './buckets.ts';
import { refusal } from './faulty-proxy.ts';

const newBucket = useBuckets();
const FIXTURES = join(import.meta.dirname, '../../src/formats/columnar/fixtures');
/** More than the first request fetches. */
const LONG = numbered(4000, 0, 99);

function begin(paths, sourceOptions, options = {}) {
  const seen = { records: [], warnings: [], restarts: [], splits: new Set() };
  const job = from(fileSource(paths, sourceOptions)).forEachBatch(({ records, splitId }) => {
    seen.records.push(...records);
    seen.splits.add(splitId);
  });
  const running = start(job, { restart: { attempts: 2, delay: 1 }, ...options });
  running.on('warning', ({ message }) => seen.warnings.push(message));
  running.on('restart', ({ error }) => seen.restarts.push(error.code));
  return { seen, running };
}

async function read(...args) {
  const { seen, running } = begin(...args);
  await running.done;
  return seen;
}

const asLines = ({ s3 }, options) => ({ s3, format: lines(), ...options });
const holdingTheirKeys = (keys) => Object.fromEntries(keys.map((key) => [key, `${key}\n`]));

describe('listing', () => {
  it('takes objects, folders and globs as a disk would, and in its order', async () => {
    const keys = ['in/a/x.txt', 'in/a.txt', 'in/b.log', 'in/c/d/y.txt', 'in2/z.txt', '[old]/o.txt', 'l[1].txt'];
    const bucket = await newBucket({
      ...holdingTheirKeys([...keys, 'in/_SUCCESS', 'in/.tmp/t.txt', 'in/c_$folder$']),
      'in/': '',
      'in/c/': '',
      in2: '',
    });
    const found = async (key) => (await read(bucket.path(key), asLines(bucket))).records;
    expect(await found('in')).toEqual(keys.slice(0, 4));
    expect(await found('in/')).toEqual(keys.slice(0, 4));
    expect(await found('in2')).toEqual(['in2/z.txt']);
    expect(await found('in/_SUCCESS')).toEqual(['in/_SUCCESS']);
    expect(await found('in/*.txt')).toEqual(['in/a.txt']);
    expect(await found('in/**/*.txt')).toEqual(['in/a/x.txt', 'in/a.txt', 'in/c/d/y.txt']);
    expect(await found('in*/{a,z}.txt')).toEqual(['in/a.txt', 'in2/z.txt']);
    expect(await found('[old]')).toEqual(['[old]/o.txt']);
    expect(await found('l[1].txt')).toEqual(['l[1].txt']);
    expect((await read(`S3://${bucket.name}`, asLines(bucket))).records).toHaveLength(keys.length);
  });

  it('lists only what a glob can match', async () => {
    const bucket = await newBucket(holdingTheirKeys(['logs/2026-05.txt', 'logs/2026-old/a.txt', 'logs/2025.txt']));
    await read(bucket.path('logs/2026-*.txt'), asLines(bucket));
    const queries = bucket.proxy.named('list').map(({ query }) => [query.get('prefix'), query.get('delimiter')]);
    expect(queries).toEqual([['logs/2026-', '/']]);
  });

  it('follows a listing through its pages, an empty one too, and reads a small object with one request', async () => {
    const keys = numbered(7).map((n) => `in/${n}.txt`);
    const bucket = await newBucket(holdingTheirKeys(keys));
    bucket.proxy.intercept = (call) => {
      if (call.name !== 'list') return;
      if (call.query.has('continuation-token')) {
        call.url = `${call.url.replace('continuation-token=first&', '')}&max-keys=2`;
        return;
      }
      const page = '<IsTruncated>true</IsTruncated><NextContinuationToken>first</NextContinuationToken>';
      return { status: 200, body: `<ListBucketResult>${page}</ListBucketResult>` };
    };
    expect((await read(bucket.path('in/'), asLines(bucket))).records).toEqual(keys);
    expect(bucket.proxy.calls.map(({ name }) => name)).toEqual([...Array(5).fill('list'), ...Array(7).fill('get')]);
  });

  it('keeps odd characters in keys', async () => {
    const keys = ['a b', 'a#b', 'a%20b', 'a&<b>', 'a+b', 'a?b', 'a\u0001b', 'é😀'].map((name) => `in/${name}`).sort();
    const bucket = await newBucket(holdingTheirKeys(keys));
    bucket.proxy.intercept = async (call) => {
      if (call.name !== 'list') return;
      // Amazon writes a space as a plus.
      const answer = await call.forward();
      return { ...answer, body: answer.body.toString().replace('a%20b', 'a+b') };
    };
    expect((await read(bucket.path('in/'), asLines(bucket))).records).toEqual(keys);
  });

  it('needs no permission beyond the object, or beyond what is in the folder', async () => {
    const bucket = await newBucket(holdingTheirKeys(['in/a.txt']));
    bucket.proxy.intercept = ({ name }) => (name === 'list' ? refusal(403, 'AccessDenied') : undefined);
    expect((await read(bucket.path('in/a.txt'), asLines(bucket))).records).toEqual(['in/a.txt']);
    bucket.proxy.intercept = ({ key }) => (key === 'in' ? { status: 403 } : undefined);
    expect((await read(bucket.path('in'), asLines(bucket))).records).toEqual(['in/a.txt']);
  });

  it.each([
    ['in/', 'does not exist. Check the path.'],
    ['*.csv', 'matches no file. Check the pattern.'],
  ])('says that %s leads to nothing', async (key, text) => {
    const bucket = await newBucket({ 'in.txt': 'a' });
    const expected = { code: 'INPUT_NOT_FOUND', message: `${bucket.path(key)} ${text}` };
    await expect(read(bucket.path(key), asLines(bucket))).rejects.toMatchObject(expected);
  });

  it("leaves out the job's own output, and refuses it as the input", async () => {
    const bucket = await newBucket(holdingTheirKeys(['in/a.txt', 'in/out/part.txt', 'in/outer/b.txt']));
    const list = (key) => {
      const settings = { inputs: [bucket.path(key)], format: 'lines', ownDirectories: [bucket.path('in/out/')] };
      return listInputs(settings, new AbortController().signal);
    };
    expect([...(await list('in')).keys()]).toEqual([bucket.path('in/a.txt'), bucket.path('in/outer/b.txt')]);
    await expect(list('in/out')).rejects.toThrow(/is the input, and this job also writes/);
  });
});

describe('reading', () => {
  it('gives what the same files give on a disk, in every format and compression', async () => {
    const table = 'id,name\n1,"a\nb"\n2,é\n';
    const files = {
      'a.csv': table,
      'b.csv.gz': gzipSync(table),
      'c.jsonl.br': brotliCompressSync('{"n":12345678901234567890}\n'),
      'd.json': '[{"n":1},{"n":2}]',
      'e.csv': Buffer.from(`\ufeff${table}`, 'utf16le'),
      'empty.csv': '',
      'f.txt.zst': readFileSync(join(FIXTURES, 'lines.zst')),
      'g.parquet': readFileSync(join(FIXTURES, 'events-snappy.parquet')),
      'h.orc': readFileSync(join(FIXTURES, 'events-zlib.orc')),
    };
    const bucket = await newBucket(files);
    const directory = scratchDirectory();
    for (const [name, bytes] of Object.entries(files)) writeFileSync(join(directory, name), bytes);
    const { records } = await read(directory, {});
    expect(records.length).toBeGreaterThan(100);
    expect((await read([bucket.path(), directory], { s3: bucket.s3 })).records).toEqual([...records, ...records]);
  });

  it('downloads a large object once, in a few ranges', async () => {
    const all = numbered(10_000, 0, 999);
    const bucket = await newBucket({ 'a.txt': textOf(all) });
    expect((await read(bucket.path(), asLines(bucket), { parallelism: 2 })).records.join()).toBe(all.join());
    const gets = bucket.proxy.named('get');
    expect(gets).toHaveLength(4);
    expect(gets.reduce((sum, { bytesGiven }) => sum + bytesGiven, 0)).toBe(10_000_000);
  });

  it('reads one object in parallel ranges', async () => {
    const bucket = await newBucket({ 'a.csv': `n\n${textOf(LONG)}` });
    const { records, splits } = await read(bucket.path(), { s3: bucket.s3, splitSize: 100_000 }, { parallelism: 3 });
    expect(records.map(({ n }) => n).sort()).toEqual(LONG);
    expect(splits.size).toBeGreaterThan(3);
  });

  it('downloads only the wanted columns of Parquet', async () => {
    const encoding = parquet();
    await encoding.loadEncoder();
    const encoder = encoding.createEncoder({ warn: () => undefined });
    const rows = numbered(3000).map((id) => ({ id, noise: randomBytes(600).toString('hex') }));
    const bytes = Buffer.concat([Buffer.from(encoder.encode(rows)), encoder.endFile()]);
    const bucket = await newBucket({ 'a.parquet': bytes });
    const { records } = await read(bucket.path(), { s3: bucket.s3, format: parquet({ columns: ['id'] }) });
    expect(records).toEqual(rows.map(({ id }) => ({ id })));
    const downloaded = bucket.proxy.named('get').reduce((sum, { bytesGiven }) => sum + bytesGiven, 0);
    expect(downloaded).toBeLessThan(bytes.length / 3);
  });

  it('names the object and the line of a bad row', async () => {
    const bucket = await newBucket({ 'a.csv': 'a,b\n1,2\n3,4,5\n' });
    await expect(read(bucket.path(), { s3: bucket.s3, format: csv() })).rejects.toThrow(
      `${bucket.path('a.csv')}, line 3`,
    );
  });

  it('passes checkSource', { timeout: 180_000 }, async () => {
    const bucket = await newBucket({
      'a.jsonl': textOf(['{"n":1}', '{"n":2}', '{"n":3}']),
      'b.jsonl.gz': gzipSync('{"n":4}\n'),
      'c.parquet': parquetBytes([{ n: 'a' }, { n: 'b' }], 1),
    });
    await checkSource(() => fileSource(bucket.path(), { s3: bucket.s3, splitSize: 16 }), {
      expected: [1, 2, 3, 4, 'a', 'b'].map((n) => ({ n })),
    });
  });
});

describe('an object that is replaced while it is read', () => {
  const OTHER = LONG.map((line) => line.replace('0', 'x'));

  /** Just before the second range is asked for. */
  function replaceMidway(bucket, replace, also = () => undefined) {
    let replacing;
    bucket.proxy.intercept = async (call) => {
      if (call.name === 'get' && call.headers.range.startsWith(`bytes=${FIRST_BYTES}-`))
        await (replacing ??= replace());
      return also(call);
    };
  }

  it.each([
    ['heeds If-Match', () => undefined],
    ['ignores If-Match', (call) => void delete call.headers['if-match']],
  ])('is never mixed with the new one, on a server that %s', async (_, also) => {
    const bucket = await newBucket({ 'a.txt': textOf(LONG) });
    replaceMidway(bucket, () => bucket.put('a.txt', textOf(OTHER)), also);
    const { records, restarts } = await read(bucket.path(), asLines(bucket), { checkpointInterval: '1h' });
    const firstNew = records.indexOf(OTHER[0]);
    expect(records).toEqual([...LONG.slice(0, firstNew), ...OTHER]);
    expect(restarts).toEqual(['INPUT_CHANGING']);
  });

  it('is read to its end where versions are kept', async () => {
    const bucket = await newBucket();
    await bucket.keepVersions();
    await bucket.put('a.txt', textOf(LONG));
    replaceMidway(bucket, () => bucket.put('a.txt', textOf(OTHER)));
    const state = scratchDirectory();
    expect(await read(bucket.path(), asLines(bucket), { state })).toMatchObject({ records: LONG, restarts: [] });
    expect((await read(bucket.path(), asLines(bucket), { state })).records).toEqual(OTHER);
  });

  it('goes by the ETag where versions may not be read', async () => {
    const bucket = await newBucket();
    await bucket.keepVersions();
    await bucket.put('a.txt', textOf(LONG));
    bucket.proxy.intercept = ({ query }) => (query.has('versionId') ? refusal(403, 'AccessDenied') : undefined);
    expect((await read(bucket.path(), asLines(bucket))).records).toEqual(LONG);
    expect(bucket.proxy.named('get').at(-1).headers['if-match']).toMatch(/^"\w+"$/);
  });

  it.each([
    ['replaced', (bucket) => bucket.put('a.txt', textOf(OTHER)), 'INPUT_CHANGED'],
    ['deleted', (bucket) => bucket.remove('a.txt'), 'INPUT_VANISHED'],
  ])('is an error if it is %s with a part of it committed', async (_, change, code) => {
    const bucket = await newBucket({ 'a.txt': textOf(LONG) });
    const job = from(fileSource(bucket.path(), asLines(bucket)), { rateLimit: { perCheckpoint: 10 } });
    const state = scratchDirectory();
    let count = 0;
    const running = start(
      job.forEachBatch(({ records }) => void (count += records.length)),
      { state, checkpointInterval: '1h' },
    );
    await until(() => count > 0);
    await running.stop();
    await change(bucket);
    const failure = { code, message: expect.stringContaining(bucket.path('a.txt')) };
    await expect(
      run(
        job.forEachBatch(() => undefined),
        { state },
      ),
    ).rejects.toMatchObject(failure);
  });
});

describe('later', () => {
  it('a rerun reads what is new, appended or replaced, and asks for nothing else', async () => {
    const same = { 'same.txt': 'same\n', 'same.parquet': parquetBytes([{ n: 1 }], 1), 'empty.txt': '' };
    const bucket = await newBucket({ ...same, 'grown.txt': 'a\n', 'other.txt': 'old\n' });
    const state = scratchDirectory();
    expect((await read(bucket.path(), { s3: bucket.s3 }, { state })).records).toHaveLength(4);
    const changed = { 'grown.txt': 'a\nb\n', 'new.txt': 'new\n', 'other.txt': 'odd\n' };
    for (const [key, body] of Object.entries({ ...same, ...changed })) await bucket.put(key, body);
    bucket.proxy.calls.length = 0;
    const { records, warnings } = await read(bucket.path(), { s3: bucket.s3 }, { state });
    expect(records).toEqual(['b', 'new', 'odd']);
    expect(warnings).toEqual([expect.stringContaining(`${bucket.path('other.txt')} was replaced`)]);
    expect(new Set(bucket.proxy.calls.map(({ key }) => key))).toEqual(new Set(['', ...Object.keys(changed)]));
  });

  it('a watch waits for its folder, takes a last line at once, and outlasts an outage', async () => {
    const bucket = await newBucket();
    const options = asLines(bucket, { watch: 20, s3: { ...bucket.s3, maxAttempts: 1 } });
    const { seen, running } = begin(bucket.path('in/'), options, { checkpointInterval: 20 });
    onTestFinished(() => running.stop());
    await until(() => bucket.proxy.named('list').length > 1);
    await bucket.put('in/b.txt', 'no line end');
    await until(() => seen.records.length === 1);
    bucket.proxy.intercept = ({ name }) => (name === 'list' ? 'reset' : undefined);
    await bucket.put('in/a.txt', 'earlier name\n');
    await until(() => seen.warnings.length > 0);
    bucket.proxy.intercept = undefined;
    await until(() => seen.records.length === 2);
    expect(seen).toMatchObject({ records: ['no line end', 'earlier name'], restarts: [] });
    expect(seen.warnings[0]).toMatch(/will be tried again: Cannot list/);
  });
});

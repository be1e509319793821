import { randomBytes, randomUUID } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { csv, fileSink, fileSource, lines, parquet } from '../../../src/connectors/files/index.ts';
import { S3Connection } from '../../../src/connectors/files/s3/s3-connection.ts';
import { OutputFolder } from '../../../src/connectors/files/sink/s3/output-folder.ts';
import { MAX_PARTS_UNDER_WAY } from '../../../src/connectors/files/sink/s3/part-queue.ts';
import { fileSinkTo } from '../../../src/connectors/files/sink/file-sink.ts';
import { from, run, sequence } from '../../../src/index.ts';
import { checkSink } from '../../../src/testing/index.ts';
import { batch, context, HOUR_MS, prepareEach } from '../../src/connectors/files/sink/sink-steps.ts';
import { until } from '../../support/until.ts';
import { numbered, useBuckets } from './buckets.ts';
import { refusal } from './faulty-proxy.ts';

const newBucket = useBuckets();

const sinkIn = (bucket, options = {}) =>
  fileSink(bucket.path('out'), { format: lines(), s3: { ...bucket.s3, maxAttempts: 1 }, ...options });
const claimsIn = (bucket) => bucket.keys('out/.staging/v1/claims/');

/** Takes the data away, as a consumer would. */
async function consume(bucket) {
  const taken = await bucket.lines();
  for (const key of await bucket.dataKeys()) await bucket.remove(key);
  return taken;
}

/** The request at this count is carried out, but neither it nor any later one is answered. */
function dieAtRequest(bucket, isLast) {
  let isDead = false;
  const landing = [];
  bucket.proxy.intercept = async (call) => {
    if (isDead) return 'reset';
    const isAnswered = !(isDead = isLast(call));
    const answer = call.forward();
    landing.push(answer);
    return isAnswered ? answer : answer.then(() => 'reset');
  };
  return async () => {
    await Promise.all(landing);
    bucket.proxy.intercept = undefined;
    return isDead;
  };
}

it('passes checkSink', { timeout: 240_000 }, async () => {
  const bucket = await newBucket();
  await checkSink(() => {
    const folder = `${randomUUID()}/`;
    return {
      createSink: () => fileSink(bucket.path(folder)),
      readCommitted: async () => (await bucket.lines(folder)).map((line) => JSON.parse(line)),
    };
  });
});

describe('a commit', () => {
  it('is the first time that any object holds the records', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket);
    expect(sink.writesToDirectory).toMatch(/^s3:/);
    await sink.open(context());
    const prepared = await prepareEach(sink, ['a secret']);
    for (const key of await bucket.keys()) expect(String(await bucket.bytes(key))).not.toContain('secret');
    expect(await bucket.dataKeys()).toEqual([]);
    await sink.commit(prepared, context());
    expect(await bucket.lines()).toEqual(['a secret']);
    expect(await bucket.uploads()).toEqual([]);
  });

  it('gives each record once wherever it is cut short, though a consumer takes what has appeared', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket);
    let step = 0;
    for (let hasDied = true; hasDied;) {
      const commit = context({ checkpointId: ++step });
      const prepared = await prepareEach(sink, ['a', 'b']);
      let count = 0;
      const revive = dieAtRequest(bucket, () => ++count === step);
      await sink.commit(prepared, commit).catch((error) => expect(error.code).toBe('S3_UNREACHABLE'));
      hasDied = await revive();
      const taken = await consume(bucket);
      await sink.commit(prepared, commit);
      expect([...taken, ...(await consume(bucket))], `step ${step}`).toEqual(['a', 'b']);
    }
    expect(step).toBeGreaterThan(8);
    // The bookkeeping does not grow: one run and one receipt.
    expect(await bucket.keys()).toHaveLength(2);
  });

  it('does no harm when it wakes at any step, after its repeat, a later commit and a consumer', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket);
    const warn = vi.fn();
    for (const [round, step] of ['listParts', 'list', 'put', 'complete', 'delete'].entries()) {
      const [first, second] = await prepareEach(sink, ['a', 'b']);
      const commit = (part, offset) => sink.commit([part], context({ checkpointId: 2 * round + offset, warn }));
      let wake;
      bucket.proxy.intercept = ({ name }) =>
        name === step && !wake ? new Promise((resolve) => (wake = resolve)) : undefined;
      const frozen = commit(first, 1);
      await until(() => wake);
      await commit(first, 1);
      await commit(second, 2);
      expect(await consume(bucket)).toEqual(['a', 'b']);
      wake();
      await frozen;
      await commit(second, 2);
      expect(await bucket.dataKeys(), step).toEqual([]);
    }
    expect(warn).not.toHaveBeenCalled();
  });

  it('brings nothing back, and says nothing, when it is repeated after a consumer took all', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket);
    const warn = vi.fn();
    const [first, second] = await prepareEach(sink, ['a', 'b']);
    for (const [part, checkpointId] of [
      [first, 1],
      [first, 1],
      [second, 2],
      [first, 1],
      [second, 2],
    ]) {
      await sink.commit([part], context({ checkpointId, warn }));
      await consume(bucket);
    }
    expect(bucket.proxy.named('complete')).toHaveLength(2);
    expect(warn).not.toHaveBeenCalled();
  });

  it('shows nothing, and fails each time, if one of its uploads was aborted', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket);
    const lost = await prepareEach(sink, ['a']);
    await bucket.abortUploads();
    const prepared = [...(await prepareEach(sink, ['b'], { subtaskId: 1 })), ...lost];
    const failure = {
      code: 'PREPARED_LOST',
      message: expect.stringContaining(bucket.path(`out/${lost[0][0].upload.key}`)),
    };
    await expect(sink.commit(prepared, context())).rejects.toMatchObject(failure);
    await expect(sink.commit(prepared, context())).rejects.toMatchObject(failure);
    expect(await bucket.dataKeys()).toEqual([]);
  });

  it('that was interrupted takes no upload for consumed that may have expired, until it is told so', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket);
    const prepared = await prepareEach(sink, ['a']);
    const revive = dieAtRequest(bucket, ({ key }) => key.includes('/receipts/'));
    await expect(sink.commit(prepared, context())).rejects.toThrow();
    await revive();
    await bucket.abortUploads();
    bucket.proxy.intercept = async (call) => {
      const answer = await call.forward();
      return {
        ...answer,
        headers: { ...answer.headers, 'last-modified': new Date(Date.now() - 25 * HOUR_MS).toUTCString() },
      };
    };
    const [claim] = await claimsIn(bucket);
    const failure = {
      code: 'PREPARED_LOST',
      message: expect.stringContaining(`delete ${bucket.path(claim)} and run again`),
    };
    await expect(sink.commit(prepared, context())).rejects.toMatchObject(failure);
    await bucket.remove(claim);
    await sink.commit(prepared, context());
  });

  it('tries again when the server says 200 and then an error, and when an answer is lost', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket, { s3: bucket.s3 });
    bucket.proxy.intercept = async (call) => {
      const count = bucket.proxy.named(call.name).length;
      if (call.name === 'complete' && count === 1) return refusal(200, 'InternalError');
      if (count === { create: 1, part: 1, complete: 2 }[call.name]) return call.forward().then(() => 'reset');
    };
    await sink.commit(await prepareEach(sink, ['a']), context());
    expect(await bucket.lines()).toEqual(['a']);
    expect(await bucket.uploads()).toEqual([]);
  });

  it('of one sink is no receipt for another sink of the job', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket);
    const lost = await prepareEach(sink, ['a']);
    await bucket.abortUploads();
    await sink.commit(await prepareEach(sink, ['b']), context());
    await expect(sink.commit(lost, context())).rejects.toMatchObject({ code: 'PREPARED_LOST' });
  });
});

describe('names', () => {
  it('sort in commit order: across readers, attempts, epochs, jobs, and the loss of the bookkeeping', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket);
    const written = [];
    const write = async (writer, checkpointId) => {
      written.push(`record ${written.length}`);
      await writer.write(batch(written.at(-1)));
      return writer.prepare(checkpointId);
    };
    const commit = (parts, checkpointId, changes) => sink.commit(parts, context({ checkpointId, ...changes }));
    const [zero, one] = [0, 1].map((subtaskId) => sink.createWriter(context({ subtaskId })));
    await zero.prepare(1);
    await commit([await write(one, 1)], 1);
    await commit([await write(zero, 2), await write(zero, 3)], 3);
    // Each of these attempts starts while the commit of the last is still to come.
    const late = [await write(zero, 4)];
    for (const attempt of [1, 2, 3]) late.push(await write(sink.createWriter(context({ attempt })), 4 + attempt));
    await commit(late, 7);
    await commit([await write(sink.createWriter(context({ subtaskId: 1, attempt: 1 })), 8)], 8);
    await commit([await write(sink.createWriter(context({ epoch: 2 })), 9)], 9);
    await commit([await write(sink.createWriter(context({ jobId: 'next' })), 1)], 1, { jobId: 'next' });
    for (const key of await bucket.keys('out/.staging/')) await bucket.remove(key);
    await commit([await write(sink.createWriter(context({ jobId: 'last' })), 1)], 1, { jobId: 'last' });
    expect(await bucket.lines()).toEqual(written);
    const completed = bucket.proxy.named('complete').map(({ key }) => key);
    expect(completed).toEqual(completed.toSorted());
  });

  it('go on from those in partitions, where the bookkeeping is gone', async () => {
    const bucket = await newBucket({ 'out/k=1/part-00000007-0000000000-000000-0123456789ab.txt': 'old\n' });
    const sink = sinkIn(bucket, { partitionBy: () => ({ k: 1 }) });
    await sink.commit(await prepareEach(sink, ['new']), context());
    expect(await bucket.lines()).toEqual(['old', 'new']);
  });

  it('keep a partition value inside the folder, and refuse a key that is too long', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket, { partitionBy: (k) => ({ k }) });
    await sink.commit(await prepareEach(sink, ['../x', 'a b+é']), context());
    const folders = (await bucket.dataKeys('')).map((key) => key.slice(0, key.lastIndexOf('/')));
    expect(folders).toEqual(['out/k=..%2Fx', 'out/k=a b+é']);
    const deep = sinkIn(bucket, { partitionBy: (k) => ({ a: k, b: k, c: k, d: k }) });
    await expect(prepareEach(deep, ['x'.repeat(300)])).rejects.toMatchObject({ code: 'UNWRITABLE_RECORD' });
  });
});

it("cleans up what dead writers of its job left, and nothing else, with no more of a listing than MinIO's", async () => {
  const bucket = await newBucket();
  bucket.proxy.intercept = ({ name, query }) =>
    name === 'listUploads' && !/\.txt$/.test(query.get('prefix')) ? refusal(400, 'InvalidArgument') : undefined;
  const sink = sinkIn(bucket);
  await prepareEach(sink, ['dead']);
  const other = await prepareEach(sink, ['other'], { jobId: 'other' });
  const live = await prepareEach(sink, ['live'], { epoch: 2 });
  await sink.cleanUp({ ...context({ epoch: 2 }), isDead: ({ epoch }) => epoch < 2 });
  expect(await bucket.uploads()).toHaveLength(2);
  await sink.commit(other, context({ jobId: 'other' }));
  await sink.commit(live, context({ epoch: 2 }));
  expect(await bucket.lines()).toEqual(['other', 'live']);
  expect(await claimsIn(bucket)).toEqual([]);
  expect(await bucket.keys('out/.staging/v1/runs/')).toHaveLength(2);
});

it('marks a time folder once, after its data, and not if a consumer has taken it', async () => {
  const bucket = await newBucket();
  const sink = sinkIn(bucket, { partitionBy: 'hour' });
  const marked = () => bucket.proxy.named('put').flatMap(({ key }) => /hour=(\d\d)\/_SUCCESS$/.exec(key)?.[1] ?? []);
  const prepared = await prepareEach(sink, ['a', 'b', 'c']);
  for (let tries = 0; tries < 2; tries++) await sink.commit(prepared, context({ watermark: HOUR_MS }));
  expect(marked()).toEqual(['00']);
  await bucket.remove((await bucket.dataKeys()).at(-1));
  await sinkIn(bucket, { partitionBy: 'hour' }).commit([], context({ checkpointId: 2, watermark: Infinity }));
  expect(marked()).toEqual(['00', '13']);
  expect(await bucket.keys('out/.staging/v1/reminders/')).toEqual([]);
});

it.each([
  ['gzipped CSV', { format: csv(), compression: 'gzip' }, 'application/gzip'],
  [
    'partitioned Parquet',
    { format: parquet(), partitionBy: ({ n }) => ({ last: n.at(-1) < '5' }) },
    'application/vnd.apache.parquet',
  ],
])('writes %s that reads back', async (_, options, contentType) => {
  const bucket = await newBucket();
  const rows = numbered(500).map((n) => ({ n }));
  await run(
    from(sequence(0, 499))
      .map((index) => rows[index])
      .to(sinkIn(bucket, options)),
    { parallelism: 2 },
  );
  const read = [];
  await run(
    from(fileSource(bucket.path('out'), { s3: bucket.s3 })).forEachBatch(({ records }) => void read.push(...records)),
  );
  expect(read.sort((a, b) => a.n - b.n)).toEqual(rows);
  expect(bucket.proxy.named('create').at(-1).headers['content-type']).toBe(contentType);
  await until(() => bucket.proxy.sockets.size === 0);
});

describe('large output', () => {
  const MB = 1024 * 1024;
  /** Of 64 KiB each, with its line end. */
  const noise = (prefix = '') => (prefix + randomBytes(48 * 1024).toString('base64')).slice(0, 64 * 1024 - 1);

  /** Takes parts without passing them on, so that they may be smaller than S3 allows. */
  function withSmallParts(bucket, options, maxParts = 1000) {
    bucket.proxy.intercept = ({ name }) => (name === 'part' ? { status: 200, headers: { etag: '"part"' } } : undefined);
    const output = new OutputFolder(new S3Connection(bucket.s3), bucket.path('out/'), { partBytes: MB / 4, maxParts });
    const writer = fileSinkTo(output, { format: lines(), ...options }).createWriter(context());
    onTestFinished(() => writer.close());
    return writer;
  }
  const bytesSent = (bucket) => bucket.proxy.named('part').reduce((sum, { body }) => sum + body.length, 0);

  it('goes up in equal parts before the barrier, and is one object', async () => {
    const bucket = await newBucket();
    const sink = sinkIn(bucket);
    const writer = sink.createWriter(context());
    const records = Array.from({ length: 17 * 16 }, () => noise());
    for (const record of records) await writer.write(batch(record));
    await until(() => bucket.proxy.named('part').length === 2);
    await sink.commit([await writer.prepare(1)], context());
    expect(bucket.proxy.named('part').map(({ body }) => body.length / MB)).toEqual([8, 8, 1]);
    expect((await bucket.lines()).join() === records.join()).toBe(true);
  });

  it('holds the reader back while the server is slow, and is aborted if the writer closes', async () => {
    const bucket = await newBucket();
    const writer = withSmallParts(bucket);
    const { intercept } = bucket.proxy;
    let open;
    const gate = new Promise((resolve) => (open = resolve));
    bucket.proxy.intercept = (call) => (call.name === 'part' ? gate.then(() => intercept(call)) : undefined);
    let accepted = 0;
    const writing = (async () => {
      for (; accepted < 200; accepted++) await writer.write(batch(noise()));
    })();
    await until(() => bucket.proxy.named('part').length >= MAX_PARTS_UNDER_WAY);
    expect(await bucket.uploads()).toHaveLength(1);
    expect(bucket.proxy.named('part')).toHaveLength(MAX_PARTS_UNDER_WAY);
    expect(accepted).toBeLessThan(6 * 16);
    open();
    await writing;
    await writer.close();
    expect(await bucket.uploads()).toEqual([]);
    expect(await claimsIn(bucket)).toEqual([]);
  });

  it.each([[{}], [{ partitionBy: () => ({ k: 1 }) }]])(
    'begins a new object before one has too many parts: %o',
    async (options) => {
      const bucket = await newBucket();
      const writer = withSmallParts(bucket, options, 2);
      for (let count = 0; count < 160; count++) await writer.write(batch(noise()));
      const files = await writer.prepare(1);
      expect(files.length).toBeGreaterThan(1);
      expect(bytesSent(bucket)).toBe(10 * MB);
    },
  );

  it.each([undefined, 'gzip'])(
    'over many partitions stays within its buffers, with compression %s',
    async (compression) => {
      const bucket = await newBucket();
      const writer = withSmallParts(bucket, { compression, partitionBy: (record) => ({ k: record.slice(0, 2) }) });
      // One partition takes half, and each other less than a part.
      const records = Array.from({ length: 240 }, (_, index) =>
        noise(index % 2 ? 'xx' : String(10 + ((index >> 1) % 40))),
      );
      for (const record of records) await writer.write(batch(record));
      const sentEarly = bytesSent(bucket);
      const files = await writer.prepare(1);
      expect(bytesSent(bucket) - sentEarly).toBeLessThan(5 * MB);
      expect(files.reduce((sum, { byteLength }) => sum + byteLength, 0)).toBe(bytesSent(bucket));
      const received = files.flatMap(({ upload }) => {
        const parts = bucket.proxy.named('part').filter(({ key }) => key === `out/${upload.key}`);
        const bodies = parts
          .sort((a, b) => a.query.get('partNumber') - b.query.get('partNumber'))
          .map(({ body }) => body);
        expect(bodies.slice(0, -1).filter((body) => body.length !== MB / 4)).toEqual([]);
        return String((compression ? gunzipSync : Buffer.from)(Buffer.concat(bodies)))
          .split('\n')
          .slice(0, -1);
      });
      const byPartition = (all) => all.toSorted((a, b) => a.slice(0, 2).localeCompare(b.slice(0, 2))).join();
      expect(byPartition(received) === byPartition(records)).toBe(true);
    },
  );
});

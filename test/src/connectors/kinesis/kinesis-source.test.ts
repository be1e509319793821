import { inspect } from 'node:util';
import { describe, test, vi } from 'vitest';
import { FatalError, from, run } from '../../../../src/index.ts';
import { kinesisSource } from '../../../../src/connectors/kinesis/index.ts';
import { checkSource } from '../../../../src/testing/index.ts';
import { freePort } from '../../../servers/launching.ts';
import { exception } from '../../../servers/kinesis-proxy.ts';
import { transactionalSink } from '../../../support/transactional-sink.ts';
import { aggregate, field, HOUR_MS, sealed, shardId, testStream, texts, until } from './test-stream.ts';

// Every test has a server of its own, and mostly waits out a shard's limits, so they run side by side in this one file.
vi.setConfig({ maxConcurrency: 12 });

const nextMillisecond = (now = Date.now()) => until(() => Date.now() > now + 1);

/** Answers the first calls of an action with a fault, and gives the number that are left. */
function failFirst(stream, action, times, fault) {
  stream.intercept((call, next) => (call.action === action && times > 0 ? (times--, fault(call)) : next()));
  return () => times;
}

/** Fails the test if a shard is opened before its parents' records are all committed. */
function watchLineage(stream, parentRecords) {
  const early = [];
  stream.intercept((call, next) => {
    const awaited = call.action === 'GetShardIterator' ? parentRecords[Number(call.shardId.slice(-12))] : undefined;
    early.push(...(awaited ?? []).filter((record) => !stream.sink.committed.includes(record)));
    return next();
  });
  return early;
}

/** Rounds of four keys, which fall on both halves of the hash range: `a0`, `b0` and so on. */
const round = (number) => ['a', 'b', 'c', 'd'].map((key) => `${key}${number}`);
const byKey = (records) => records.toSorted((a, b) => a[0].localeCompare(b[0]));

describe.concurrent('kinesisSource', () => {
  test('passes checkSource when bounded, over a split shard and an aggregate', { timeout: 180_000 }, async (t) => {
    const stream = await testStream(t);
    await stream.put(['a0', aggregate(['a1', 'a2'])]);
    await stream.split(0);
    await stream.put(['b0'], 1);
    await checkSource(() => stream.source({ stop: 'latest' }), { expected: ['a0', 'a1', 'a2', 'b0'] });
  });

  test('passes checkSource when unbounded', { timeout: 180_000 }, async (t) => {
    const stream = await testStream(t, { shards: 2 });
    await stream.put(['a0', aggregate(['a1', 'a2'])], 0);
    await stream.put(['b0'], 1);
    await checkSource(() => stream.source(), { expected: ['a0', 'a1', 'a2', 'b0'] });
  });

  test(
    'passes checkSource when balanced, with shards recalled inside an aggregate',
    { timeout: 180_000 },
    async (t) => {
      const stream = await testStream(t, { shards: 2 });
      await stream.put(['a0', aggregate(['a1', 'a2'])], 0);
      await stream.put(['b0'], 1);
      await checkSource(() => stream.source({ stop: 'latest', assigner: 'balanced' }), {
        expected: ['a0', 'a1', 'a2', 'b0'],
      });
    },
  );

  test('gives the bytes, key, sequence number, shard and time of a record, by name or by ARN', async (t) => {
    const stream = await testStream(t);
    const before = Date.now();
    await stream.put([Buffer.from([0, 255])]);
    const after = Date.now();
    for (const name of ['orders', 'arn:aws:kinesis:us-east-1:000000000000:stream/orders']) {
      const batches = [];
      const source = kinesisSource({ stream: name, client: stream.server.client, stop: 'latest' });
      await run(from(source).forEachBatch((batch) => void batches.push(batch)));
      const [{ records, timestamps, splitId }] = batches;
      t.expect(records).toEqual([
        {
          data: Buffer.from([0, 255]),
          partitionKey: 'bytes',
          sequenceNumber: t.expect.stringMatching(/^\d{56}$/),
          subSequenceNumber: 0,
          shardId: shardId(0),
          timestamp: t.expect.toSatisfy((time) => time >= before && time <= after),
        },
      ]);
      t.expect([timestamps, splitId]).toEqual([[records[0].timestamp], shardId(0)]);
    }
    t.expect(stream.calls.at(-1).input.StreamARN).toMatch(/^arn:/);
  });

  test('a bounded run keeps its stop when it resumes, and the next run reads what is new', async (t) => {
    const stream = await testStream(t);
    await stream.put(['a0', 'a1']);
    const release = stream.intercept((call, next) => (call.action === 'GetRecords' ? new Promise(() => {}) : next()));
    const job = stream.start({ stop: 'latest' });
    await until(() => stream.count('GetRecords') > 0);
    await job.stop();
    release();
    await nextMillisecond(Date.now() + 1000);
    await stream.put(['a2']);
    await stream.run();
    t.expect(stream.sink.committed).toEqual(['a0', 'a1']);
    await stream.run();
    t.expect(stream.sink.committed).toEqual(['a0', 'a1', 'a2']);
    t.expect(await stream.run()).toMatchObject({ status: 'finished', read: 0 });
  });

  test('bounded and unbounded runs take turns on one state', async (t) => {
    const stream = await testStream(t);
    await stream.put(['a0']);
    await stream.run();
    await stream.put(['a1']);
    const job = stream.start();
    await stream.committed(2);
    await job.stop();
    await stream.put(['a2']);
    await stream.run();
    t.expect(stream.sink.committed).toEqual(texts('a', 3));
  });

  test('a bounded run that takes over from a tail finds the shards that were made in between', async (t) => {
    const stream = await testStream(t);
    await stream.put(['a0']);
    const job = stream.start();
    await stream.committed(1);
    await job.stop();
    await stream.split(0);
    await stream.put(['a1']);
    await stream.run();
    t.expect(stream.sink.committed).toEqual(['a0', 'a1']);
  });

  test('a child that is first listed after its records have expired fails the job', async (t) => {
    const stream = await testStream(t);
    await stream.put(['a0']);
    let resharding;
    stream.intercept(async (call, next) => {
      if (call.action === 'GetShardIterator') await (resharding ??= stream.split(0));
      return next();
    });
    await stream.run();
    await stream.put(['a1']);
    stream.age(26 * HOUR_MS);
    await t.expect(stream.run()).rejects.toMatchObject({ code: 'KINESIS_POSITION_EXPIRED' });
  });

  test("'latest' is resolved once and stored, and shards found later start at their earliest", async (t) => {
    const stream = await testStream(t);
    await stream.put(['old']);
    await nextMillisecond();
    const first = stream.start({ start: 'latest' }, { checkpointInterval: '1h' });
    await until(() => first.status().checkpoints > 0);
    await first.stop();
    await stream.put(['a0']);
    await stream.split(0);
    await stream.put(['a1']);
    await nextMillisecond(Date.now() + 1000);
    stream.start({ start: 'latest' });
    await stream.committed(2);
    t.expect(stream.sink.committed).toEqual(['a0', 'a1']);
  });

  test("'latest' goes by the service's clock when the local one is ahead", async (t) => {
    const stream = await testStream(t);
    stream.intercept(async (call, next) => {
      const isLookUp = call.input.Timestamp !== undefined;
      const answer = await next(
        isLookUp ? { ...call, input: { ...call.input, Timestamp: call.input.Timestamp + 60 } } : call,
      );
      for (const record of answer.body.Records ?? []) record.ApproximateArrivalTimestamp -= 60;
      return { ...answer, date: Date.now() - 60_000 };
    });
    stream.start({ start: 'latest' });
    await until(() => stream.count('GetRecords') > 0);
    await stream.put(['new']);
    await stream.committed(1);
    t.expect([stream.sink.committed, stream.restarts]).toEqual([['new'], []]);
  });

  test('starts at a time, also on a server that leaves the look-up for a quiet shard unanswered', async (t) => {
    const stream = await testStream(t, { shards: 2 });
    await stream.put(['old'], 0);
    await nextMillisecond();
    const start = new Date();
    await stream.put(['new'], 0);
    await stream.run({ start, client: { ...stream.server.client, endpoint: stream.server.bareEndpoint } });
    t.expect(stream.sink.committed).toEqual(['new']);
  });

  test('does not read through a backlog because one look-up by time was slow', async (t) => {
    const stream = await testStream(t);
    await stream.put(['old']);
    await nextMillisecond();
    const start = Date.now();
    await stream.put(['new']);
    failFirst(stream, 'GetShardIterator', 1, () => new Promise(() => {}));
    failFirst(stream, 'GetRecords', 1, ({ input }) => ({
      status: 200,
      body: { Records: [], NextShardIterator: input.ShardIterator, MillisBehindLatest: HOUR_MS },
    }));
    await stream.run({ start: { timestamp: start } });
    const kinds = stream.calls.map(({ input }) => input.ShardIteratorType);
    t.expect(kinds.filter(Boolean)).toEqual(['AT_TIMESTAMP', 'TRIM_HORIZON', 'AT_TIMESTAMP']);
    t.expect(stream.sink.committed).toEqual(['new']);
  });

  test('warns of a start that the retention has passed', async (t) => {
    const stream = await testStream(t);
    stream.age(48 * HOUR_MS);
    await stream.run({ start: Date.now() });
    t.expect(stream.warnings).toEqual([t.expect.stringMatching(/keeps records only since .* after the start/)]);
  });

  test.for(['running', 'down'])(
    'shards split and merge while the job is %s: parents are committed first',
    async (when, t) => {
      const stream = await testStream(t, { shardsInAPage: 1 });
      const early = watchLineage(stream, { 1: round(0), 2: round(0), 3: round(1) });
      stream.limitPages(2);
      await stream.put(round(0));
      const job = stream.start({}, { parallelism: 3 });
      await stream.committed(1);
      if (when === 'down') await job.stop();
      // The first shard stays open for its reader until the job knows of all the others.
      let release;
      const released = new Promise((resolve) => (release = resolve));
      stream.intercept((call, next) => (call.action === 'GetRecords' ? released.then(() => next()) : next()));
      await stream.split(0);
      await stream.put(round(1));
      await stream.merge(1, 2);
      await stream.put(round(2));
      if (when === 'down') stream.start({}, { parallelism: 2 });
      const listed = stream.count('ListShards');
      await until(() => stream.count('ListShards') > listed + 8);
      release();
      await stream.committed(12);
      t.expect(early).toEqual([]);
      t.expect(byKey(stream.sink.committed)).toEqual(byKey([0, 1, 2].flatMap(round)));
    },
  );

  test('a shard that closes with nothing new after the checkpoint still counts as finished', async (t) => {
    const stream = await testStream(t);
    await stream.put(['a0']);
    const job = stream.start();
    await stream.committed(1);
    await job.stop();
    await stream.split(0);
    await stream.put(['a1']);
    const resumed = stream.start({ discoverEvery: '1h' });
    await stream.committed(2);
    await resumed.checkpoint();
    t.expect(stream.sink.committed).toEqual(['a0', 'a1']);
    t.expect(resumed.status().sources[0].readers[0].splits.map(({ id }) => id)).toEqual([shardId(1), shardId(2)]);
  });

  test('finds the children of a shard when it ends, without waiting for the next listing', async (t) => {
    const stream = await testStream(t);
    stream.start({ discoverEvery: '1h' });
    await until(() => stream.count('GetRecords') > 0);
    await stream.split(0);
    await stream.put(['a0']);
    await stream.committed(1);
    t.expect(stream.sink.committed).toEqual(['a0']);
  });

  test('a bounded run reads a parent to its end, though the list showed it open', async (t) => {
    const stream = await testStream(t, { shardsInAPage: 1 });
    await stream.put(['a0']);
    await stream.split(0);
    await stream.put(['a1']);
    stream.intercept(async (call, next) => {
      const answer = await next();
      for (const shard of answer.body.Shards ?? []) delete shard.SequenceNumberRange.EndingSequenceNumber;
      if (call.shardId === shardId(0))
        for (const each of answer.body.Records ?? []) each.ApproximateArrivalTimestamp += 60;
      return answer;
    });
    await stream.run();
    t.expect(stream.sink.committed).toEqual(['a0', 'a1']);
  });

  test('a child whose parent has expired starts at once', async (t) => {
    const stream = await testStream(t);
    await stream.split(0);
    await stream.put(['a0']);
    stream.intercept(async (call, next) => {
      const answer = await next();
      answer.body.Shards?.shift();
      return answer;
    });
    await stream.run();
    t.expect([stream.sink.committed, stream.count('GetShardIterator', 0)]).toEqual([['a0'], 0]);
  });

  test.for(['earliest', 'latest'])(
    'an iterator expires on a quiet shard, from %s: nothing is lost or doubled',
    async (start, t) => {
      const stream = await testStream(t);
      stream.start({ start });
      await until(() => stream.count('GetRecords') > 0);
      for (const [index, value] of [aggregate(['a0', 'a1']), 'a2'].entries()) {
        const left = failFirst(stream, 'GetRecords', 2, async () => {
          if (left() === 1) await stream.put([value]);
          return exception('ExpiredIteratorException');
        });
        await stream.committed(2 + index);
      }
      t.expect([stream.sink.committed, stream.restarts]).toEqual([texts('a', 3), []]);
    },
  );

  test('an empty page that is behind the tip is not the end, nor a sign of expiry', async (t) => {
    const stream = await testStream(t);
    await stream.put(['a0']);
    let calls = 0;
    stream.intercept((call, next) => {
      if (call.action !== 'GetRecords' || calls++ % 2 === 1) return next();
      return {
        status: 200,
        body: { Records: [], NextShardIterator: call.input.ShardIterator, MillisBehindLatest: 5000 },
      };
    });
    await stream.run();
    t.expect(stream.sink.committed).toEqual(['a0']);
    await stream.put(['a1']);
    await stream.run();
    t.expect(stream.sink.committed).toEqual(['a0', 'a1']);
  });

  test('backs off from calls that are throttled, for a second and then for longer', async (t) => {
    const stream = await testStream(t);
    await stream.put(texts('a', 3));
    failFirst(stream, 'ListShards', 1, () => exception('LimitExceededException'));
    failFirst(stream, 'GetShardIterator', 1, () => exception('ProvisionedThroughputExceededException'));
    failFirst(stream, 'GetRecords', 2, () => exception('ProvisionedThroughputExceededException'));
    const times = [];
    stream.intercept((call, next) => (call.action === 'GetRecords' && times.push(performance.now()), next()));
    const job = stream.start({ stop: 'latest' });
    t.expect(await job.done).toMatchObject({ written: 3, restarts: 0 });
    t.expect(times[1] - times[0]).toBeGreaterThan(990);
    t.expect(times[2] - times[1]).toBeGreaterThan(1990);
    t.expect(job.status().sources[0]).toMatchObject({ bytesIn: 6, metrics: { throttledCalls: 4 } });
  });

  test('carries on after cut connections and a server error', async (t) => {
    const stream = await testStream(t);
    await stream.put(texts('a', 3));
    failFirst(stream, 'GetRecords', 3, () => undefined);
    failFirst(stream, 'GetRecords', 1, () => exception('InternalFailureException', 'Oops', 500));
    t.expect(await stream.run()).toMatchObject({ restarts: 0 });
    t.expect(stream.sink.committed).toEqual(texts('a', 3));
  });

  test('stays within five calls and 2 MiB a second on each shard', async (t) => {
    const stream = await testStream(t, { shards: 2 });
    await stream.put(texts('a', 8), 0);
    await stream.put(
      texts('b', 2).map((text) => text.padEnd(1_000_000)),
      1,
    );
    stream.limitPages(1);
    t.expect(await stream.run()).toMatchObject({ written: 10 });
    t.expect([stream.count('GetRecords', 0), stream.server.proxy.callsOverLimit]).toEqual([9, 0]);
  });

  test('a shard that hangs holds up no other, and one reader fails alone', async (t) => {
    const stream = await testStream(t, { shards: 3 });
    await stream.put(['a0'], 0);
    await stream.put(['b0'], 1);
    let isFailing = true;
    stream.intercept((call, next) => {
      if (call.action !== 'GetRecords') return next();
      if (call.shardId === shardId(2)) return new Promise(() => {});
      return isFailing && call.shardId === shardId(1) ? exception('SomethingNewException') : next();
    });
    stream.start({}, { parallelism: 2, restart: { attempts: Infinity, delay: 50, maxDelay: 50 } });
    await until(() => stream.restarts.length > 1 && stream.sink.committed.length === 1);
    isFailing = false;
    await stream.committed(2);
    t.expect(stream.sink.committed).toEqual(['a0', 'b0']);
    t.expect(new Set(stream.restarts.map(({ scope, subtaskId }) => `${scope} ${subtaskId}`))).toEqual(
      new Set(['reader 1']),
    );
    t.expect(stream.count('GetShardIterator', 0)).toBe(1);
  });

  test('takes aggregates apart, and resumes exactly inside one', async (t) => {
    const stream = await testStream(t);
    const values = [...texts('a', 1500), ...texts('b', 1500), 'c0'];
    await stream.put([aggregate(values.slice(0, -1)), 'c0']);
    const deserialize = ({ data, partitionKey, subSequenceNumber }) => `${partitionKey} ${data} ${subSequenceNumber}`;
    const job = stream.start({ deserialize }, { checkpointInterval: '1h' }, { rateLimit: { perCheckpoint: 700 } });
    await until(() => job.status().read > 0);
    await job.stop();
    t.expect(stream.sink.committed.length).toBeLessThan(3000);
    await stream.run({ deserialize });
    t.expect(stream.sink.committed).toEqual(values.map((value, index) => `${value[0]} ${value} ${index % 3000}`));
  });

  test('a broken aggregate, and a record that deserialize refuses, are bad records with their place', async (t) => {
    const stream = await testStream(t);
    const broken = sealed(field(3, field(1, 7)));
    await stream.put(['1', broken, aggregate(['2', 'x', 'null']), '3']);
    const badRecords = transactionalSink();
    await stream.run({ deserialize: ({ data }) => JSON.parse(data) ?? undefined }, {}, { badRecords });
    t.expect(stream.sink.committed).toEqual([1, 2, 3]);
    t.expect(badRecords.committed).toMatchObject([
      { splitId: shardId(0), reason: t.expect.stringMatching(/aggregate/), raw: `base64:${broken.toString('base64')}` },
      { position: t.expect.stringMatching(/^shardId-0+, sequence number \d+, part 1$/), raw: 'x' },
    ]);
  });

  test('a FatalError from deserialize ends the job, also when bad records are skipped', async (t) => {
    const stream = await testStream(t);
    await stream.put(['a0']);
    const deserialize = () => {
      throw new FatalError('No schema.');
    };
    await t.expect(stream.run({ deserialize }, {}, { badRecords: 'skip' })).rejects.toThrow('No schema.');
  });

  test('a position that has expired is an error, unless the user chose to go on', async (t) => {
    const stream = await testStream(t);
    await stream.put(['a0']);
    await stream.run();
    await stream.put(['lost']);
    stream.age(30 * HOUR_MS);
    await nextMillisecond();
    await stream.put(['a1']);
    await t.expect(stream.run()).rejects.toMatchObject({
      code: 'KINESIS_POSITION_EXPIRED',
      message: t.expect.stringMatching(/shardId-0+ of stream 'orders' has expired.*reset/),
    });
    t.expect(stream.sink.committed).toEqual(['a0']);
    await stream.run({ reset: 'earliest' });
    await stream.run();
    t.expect(stream.sink.committed).toEqual(['a0', 'a1']);
    t.expect(stream.warnings).toEqual([t.expect.stringMatching(/has expired/)]);
  });

  test.for(['record', 'shard'])('a %s that is gone before its time is an expired position too', async (gone, t) => {
    const stream = await testStream(t);
    await stream.put(['a0']);
    await stream.run();
    await stream.put(['lost', 'a1']);
    stream.intercept(async (call, next) => {
      if (gone === 'shard' && call.shardId) return exception('ResourceNotFoundException');
      const answer = await next();
      answer.body.Records?.splice(0, 2);
      return answer;
    });
    await t.expect(stream.run()).rejects.toMatchObject({ code: 'KINESIS_POSITION_EXPIRED' });
  });

  test('a shard that was quiet for longer than the retention has lost nothing', async (t) => {
    const stream = await testStream(t);
    await stream.put(['a0']);
    await stream.run();
    const undo = stream.age(20 * HOUR_MS);
    const job = stream.start();
    await until(() => job.status().sources[0]?.readers[0]?.splits[0]?.position.unreadSince > Date.now() + HOUR_MS);
    await job.stop();
    undo();
    stream.age(40 * HOUR_MS);
    await nextMillisecond();
    await stream.put(['a1']);
    await stream.run();
    t.expect([stream.sink.committed, stream.warnings]).toEqual([['a0', 'a1'], []]);
  });

  test('a running job that falls behind the retention fails', async (t) => {
    const stream = await testStream(t);
    await stream.put(texts('a', 10));
    stream.limitPages(1);
    stream.intercept(async (call, next) => {
      const answer = await next();
      if (stream.count('GetRecords') < 2) return answer;
      if (stream.count('GetRecords') > 2) answer.body.Records &&= [];
      return { ...answer, date: Date.now() + 30 * HOUR_MS };
    });
    await t.expect(stream.start().done).rejects.toMatchObject({ code: 'KINESIS_POSITION_EXPIRED' });
  });

  test.for([{ stop: 'latest' }, {}])(
    'a stream that was made again is an error, unless the user chose to go on: %o',
    async (kind, t) => {
      const stream = await testStream(t);
      await stream.put(['a0']);
      const job = stream.start(kind);
      await stream.committed(1);
      await (kind.stop ? job.done : job.stop());
      await stream.makeAgain();
      await stream.put(['b0']);
      await t.expect(stream.start(kind).done).rejects.toMatchObject({ code: 'KINESIS_STREAM_RECREATED' });
      stream.start({ ...kind, start: 'latest', reset: 'earliest' });
      await stream.committed(2);
      t.expect(stream.sink.committed).toEqual(['a0', 'b0']);
      t.expect(stream.warnings).toEqual([t.expect.stringMatching(/made again/)]);
    },
  );

  test('a listing that fails is a warning, and the shards are read meanwhile', async (t) => {
    const stream = await testStream(t);
    stream.start();
    await until(() => stream.count('GetRecords') > 0);
    stream.intercept((call, next) => (call.action === 'ListShards' ? exception('ExpiredNextTokenException') : next()));
    await until(() => stream.warnings.length > 0);
    await stream.put(['a0']);
    await stream.committed(1);
    t.expect([stream.warnings[0], stream.restarts]).toEqual([t.expect.stringMatching(/tried again/), []]);
  });

  test('a stream that is missing, or deleted under the job, is named', async (t) => {
    const stream = await testStream(t);
    const job = stream.start();
    await until(() => stream.count('GetRecords') > 0);
    await stream.delete();
    const missing = { code: 'KINESIS_STREAM_MISSING', message: t.expect.stringContaining("no stream 'orders'") };
    await t.expect(job.done).rejects.toMatchObject(missing);
    await t.expect(stream.run({}, { state: undefined })).rejects.toMatchObject(missing);
  });

  test("refuses another stream's state", async (t) => {
    const stream = await testStream(t);
    await stream.run();
    await t.expect(stream.run({ stream: 'refunds' })).rejects.toMatchObject({ code: 'STATE_MISMATCH' });
  });

  test.for(['new', 'finished', 'stopped'])('an unreachable server ends a %s job, with its address', async (kind, t) => {
    const stream = await testStream(t);
    if (kind === 'finished') await stream.run();
    if (kind === 'stopped') {
      const earlier = stream.start();
      await until(() => stream.count('GetRecords') > 0);
      await earlier.stop();
    }
    const address = `127.0.0.1:${await freePort()}`;
    const job = stream.start(
      { client: { ...stream.server.client, endpoint: `http://${address}` } },
      { restart: { attempts: 1 } },
    );
    await t.expect(job.done).rejects.toMatchObject({
      code: kind === 'stopped' ? 'RESTART_LIMIT' : 'KINESIS_UNREACHABLE',
      message: t.expect.stringContaining(`Cannot reach Kinesis at ${address}`),
    });
  });

  test.for(['InvalidSignatureException', 'UnrecognizedClientException', 'AccessDeniedException'])(
    '%s ends the job at once, and no secret is in the error',
    async (name, t) => {
      const stream = await testStream(t);
      stream.intercept(({ headers }) => exception(name, `No.\n\nThe request was ${JSON.stringify(headers)}`));
      const credentials = { ...stream.server.client.credentials, sessionToken: 'made-up-token' };
      const error = await stream.run({ client: { ...stream.server.client, credentials } }).catch((error) => error);
      t.expect(error.code).toBe('KINESIS_ACCESS_DENIED');
      t.expect(inspect(error, { depth: 20, showHidden: true })).not.toContain('made-up');
      t.expect(stream.restarts).toEqual([]);
    },
  );

  test.for([
    [{ stream: 'a b' }, /stream must be/],
    [{ stream: undefined }, /stream must be/],
    [{ strat: 'latest' }, /no option 'strat'/],
    [{ start: 'newest' }, /start must be/],
    [{ start: new Date(NaN) }, /start must be/],
    [{ stop: 5 }, /stop is '5'/],
    [{ stop: 'latest', discoverEvery: '1s' }, /lists the shards once/],
    [{ client: { send() {} } }, /not a client/],
    [{ reset: 'skip' }, /reset is 'skip'/],
  ])('refuses %o', ([options, message], t) => {
    t.expect(() => kinesisSource({ stream: 'orders', ...options })).toThrow(message);
  });
});

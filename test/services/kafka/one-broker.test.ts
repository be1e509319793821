import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { Connection } from '@platformatic/kafka';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { BadRecordError, FatalError, from, hybrid, run } from '../../../src/index.ts';
import { kafkaSource } from '../../../src/connectors/kafka/index.ts';
import { checkSource } from '../../../src/testing/index.ts';
import { startKafka } from '../../servers/kafka.ts';
import { freePort } from '../../servers/launching.ts';
import { jsonLinesOf, project, ROOT } from '../../src/cli/command.ts';
import { runInNode } from '../../support/node-process.ts';
import { committingSink, eventually, kafkaJob, range, splitsOf, text, valued } from './jobs.ts';

// One file, since every file pays for the start of a broker.
let kafka;
beforeAll(async () => (kafka = await startKafka({ secure: true })) && undefined, 600_000);
afterAll(() => kafka?.stop());

let topicsMade = 0;
async function topicWith(records, options) {
  const topic = `topic-${topicsMade++}`;
  await kafka.createTopic(topic, options);
  await kafka.send(topic, records, options);
  return topic;
}
const jobOn = (topics, options, runOptions) => kafkaJob({ brokers: kafka.brokers, topics, ...options }, runOptions);
const read = (topics, options, runOptions) => jobOn(topics, options, runOptions).run();
const offsetOf = ({ offset }) => offset;
const twoPartitions = () => topicWith([...valued(['a0', 'a1', 'a2']), ...valued(['b0', 'b1'], 1)], { partitions: 2 });

async function messagesIn(topics, options) {
  const source = kafkaSource({ brokers: kafka.brokers, topics, stop: 'latest', ...options });
  const messages = [];
  for await (const message of from(source).records()) messages.push(message);
  return messages;
}

describe('messages', () => {
  it('have their key, value, headers and timestamp, and a tombstone has no value', async () => {
    const headers = [
      ['trace', 'x'],
      ['trace', [0, 255]],
      ['__proto__', null],
    ];
    const topic = await topicWith([
      { key: 'k', value: 'größe', headers, timestamp: 1_700_000_000_000 },
      // So far before the batch's first that the difference does not fit in 32 bits.
      { key: 'k', value: null, timestamp: 5 },
      { value: '', timestamp: 1_700_000_000_001 },
    ]);
    const [key, place] = [Buffer.from('k'), { topic, partition: 0 }];
    expect(await messagesIn(topic)).toEqual([
      {
        ...{ ...place, offset: 0, timestamp: 1_700_000_000_000, key, value: Buffer.from('größe') },
        headers: headers.map(([name, value]) => [name, value && Buffer.from(value)]),
      },
      { ...place, offset: 1, timestamp: 5, key, value: null, headers: [] },
      { ...place, offset: 2, timestamp: 1_700_000_000_001, key: null, value: Buffer.alloc(0), headers: [] },
    ]);
  });

  it("have the broker's time where the topic asks for that", async () => {
    const before = Date.now();
    const config = { 'message.timestamp.type': 'LogAppendTime' };
    const messages = await messagesIn(
      await topicWith(
        [1, 2].map((timestamp) => ({ timestamp })),
        { config },
      ),
    );
    expect(messages.map(({ timestamp }) => timestamp >= before && timestamp <= Date.now())).toEqual([true, true]);
  });

  it.each(['gzip', 'snappy', 'lz4', 'zstd'])(
    'are read from %s, in small batches and in ones of many blocks',
    async (codec) => {
      const values = range(3000).map((n) => `${n} ${'headwater '.repeat(n % 40)}`);
      const topic = await topicWith(valued(values), { codec });
      const huge = range(1_200_000)
        .join(' ')
        .padEnd(9 << 20, '.');
      await kafka.send(topic, valued([...values, huge]), { codec, batchBytes: 1 << 20 });
      const found = await read(topic);
      expect(found.pop() === huge).toBe(true);
      expect(found).toEqual([...values, ...values]);
    },
  );

  it('are read when they are larger than a fetch, in every partition', async () => {
    const records = range(6).map((n) => ({ partition: n % 3, value: 'x'.repeat((n === 0 ? 9 << 20 : 1 << 20) + n) }));
    const sizes = await read(await topicWith(records, { partitions: 3 }), { deserialize: ({ value }) => value.length });
    expect(sizes.toSorted()).toEqual(records.map(({ value }) => value.length).toSorted());
  });
});

describe('deserialize', () => {
  const parse = ({ value }) => (value ? JSON.parse(value) : undefined);

  it('leaves out what it answers undefined for, and what it throws for is a bad record', async () => {
    const topic = await topicWith([...valued([1, '{oops']), { value: null }, { value: [255] }, ...valued([2])]);
    const bad = committingSink();
    expect(await read(topic, { deserialize: parse }, { fromOptions: { badRecords: bad.sink } })).toEqual([1, 2]);
    expect(bad.committed).toMatchObject([
      {
        splitId: `${topic}-0`,
        position: `topic ${topic}, partition 0, offset 1`,
        raw: '{oops',
        reason: expect.stringContaining('JSON'),
      },
      { position: `topic ${topic}, partition 0, offset 3`, raw: 'base64:/w==' },
    ]);
    await expect(read(topic, { deserialize: parse })).rejects.toThrow(`topic ${topic}, partition 0, offset 1`);
  });

  it('lends its place to a record that a transform refuses', async () => {
    const topic = await topicWith([{ value: null }, ...valued([1, 2, 3])]);
    const bad = committingSink();
    const source = kafkaSource({ brokers: kafka.brokers, topics: topic, stop: 'latest', deserialize: parse });
    const refuseTwo = (n) => {
      if (n === 2) throw new BadRecordError('no twos');
    };
    await run(
      from(source, { badRecords: bad.sink })
        .map(refuseTwo)
        .forEachBatch(() => {}),
    );
    expect(bad.committed).toMatchObject([{ position: `topic ${topic}, partition 0, offset 2`, raw: '2' }]);
  });

  it('ends the job if it is async or throws a FatalError, also when bad records are skipped', async () => {
    const topic = await topicWith(valued([1]));
    const skipping = (deserialize) => read(topic, { deserialize }, { fromOptions: { badRecords: 'skip' } });
    await expect(skipping(async () => 1)).rejects.toThrow('Use mapAsync');
    const giveUp = () => {
      throw new FatalError('no schema');
    };
    await expect(skipping(giveUp)).rejects.toThrow('no schema');
  });
});

describe('topics', () => {
  it('with many partitions are spread evenly over the readers', async () => {
    const records = range(240).map((n) => ({ partition: n % 120, value: String(n) }));
    const job = jobOn(await topicWith(records, { partitions: 120 }), {}, { parallelism: 3 });
    const running = job.begin();
    await job.reaches(240);
    expect(running.status().sources[0].readers.map(({ splits }) => splits.length)).toEqual([40, 40, 40]);
    expect(job.committed.toSorted()).toEqual(range(240).map(String).sort());
  });

  it('are chosen by list, pattern or partition', async () => {
    const [one, other] = [await twoPartitions(), await topicWith(valued(['c']))];
    expect((await read([one, other])).sort()).toEqual(['a0', 'a1', 'a2', 'b0', 'b1', 'c']);
    expect(await read(new RegExp(`^(${other}|__.*)$`, 'g'))).toEqual(['c']);
    expect((await read([{ topic: one, partitions: [1] }, other])).sort()).toEqual(['b0', 'b1', 'c']);
    await expect(read({ topic: one, partitions: [2] })).rejects.toThrow(`no partition 2 in topic ${one}`);
  });

  it('that do not exist are reported, and not created', async () => {
    const failure = { code: 'KAFKA_TOPIC_MISSING', message: expect.stringContaining('no topic misspelt') };
    await expect(jobOn('misspelt').begin().done).rejects.toMatchObject(failure);
    const job = jobOn(/^misspelt$/);
    expect(await job.run()).toEqual([]);
    expect(job.warnings).toEqual(['No Kafka topic matches /^misspelt$/.']);
  });

  it('are left where they are while they are off the list', async () => {
    const [one, other] = [await topicWith(valued(['a'])), await topicWith(valued(['b']))];
    const job = jobOn([one, other]);
    const running = job.begin();
    await job.reaches(2);
    await running.stop();
    await kafka.send(other, valued(['c']));
    expect(await job.run({ topics: one })).toEqual([]);
    expect(job.warnings).toEqual([expect.stringContaining('no longer among the topics')]);
    expect(await job.run()).toEqual(['c']);
  });

  it('and partitions that appear later are read from their earliest, though the start is the latest', async () => {
    await kafka.createTopic('late.a');
    await kafka.send('late.a', valued(['old']));
    const job = jobOn(/^late\./, { start: 'latest', discoverEvery: '200ms' }, { parallelism: 2 });
    const running = job.begin();
    await eventually(() => expect(splitsOf(running)).toHaveLength(1));
    await running.stop();
    await kafka.addPartitions('late.a', 2);
    await kafka.send('late.a', valued(['while down'], 1));
    job.begin();
    await job.reaches(1);
    await kafka.createTopic('late.b');
    await kafka.addPartitions('late.a', 3);
    await kafka.send('late.b', valued(['new topic']));
    await kafka.send('late.a', valued(['new partition'], 2));
    await job.reaches(3);
    expect(job.committed.toSorted()).toEqual(['new partition', 'new topic', 'while down']);
  });

  it('are looked for once without discovery, so that endWhen can end the job', async () => {
    const fromOptions = { endWhen: (value) => value.endsWith('1') };
    const job = jobOn(await twoPartitions(), { discoverEvery: false }, { fromOptions });
    await job.begin().done;
    expect(job.committed.toSorted()).toEqual(['a0', 'b0']);
  });
});

describe('start and stop', () => {
  it('take offsets, and a partition that they leave out is read whole', async () => {
    const topic = await twoPartitions();
    const job = jobOn(topic, { start: { offsets: { [topic]: { 0: 1 } } }, stop: { offsets: { [topic]: { 0: 2 } } } });
    expect((await job.run()).sort()).toEqual(['a1', 'b0', 'b1']);
    await kafka.send(topic, [...valued(['a3']), ...valued(['b2'], 1)]);
    expect(await job.run()).toEqual([]);
    await expect(read(topic, { start: { offsets: { [topic]: { 5: 0 } } } })).rejects.toThrow(
      'partition 5, which is not',
    );
    await expect(read(topic, { start: { offsets: { [topic]: { 0: 99 } } } })).rejects.toThrow('99 is past the end');
    expect(await read(topic, { stop: { offsets: { [topic]: [0, 0] } } })).toEqual([]);
  });

  it('wait for a stop that is past the end, and say so', async () => {
    const topic = await topicWith(valued(['a']));
    const job = jobOn(topic, { stop: { offsets: { [topic]: [2] } } });
    const running = job.begin();
    await eventually(() => expect(job.warnings).toEqual([expect.stringContaining('waits for its stop, 2')]));
    await kafka.send(topic, valued(['b', 'c']));
    await running.done;
    expect(job.committed).toEqual(['a', 'b']);
  });

  it('take timestamps', async () => {
    const at = (timestamp, partition = 0) => ({ partition, timestamp, value: String(timestamp) });
    const topic = await topicWith([at(1000), at(2000), at(3000), at(4000), at(500, 1)], { partitions: 2 });
    const span = { start: { timestamp: new Date(1001) }, stop: { timestamp: 4000 } };
    expect(await read(topic, span)).toEqual(['2000', '3000']);
  });

  it("take a group's offsets, and the earliest where it has none", async () => {
    const topic = await twoPartitions();
    await kafka.commitOffset('before', topic, 0, 2);
    expect((await read(topic, { start: 'committed', group: 'before' })).sort()).toEqual(['a2', 'b0', 'b1']);
  });

  it('resolve the latest once, and store it at once: a kill before the first record loses nothing', async () => {
    const topic = await topicWith(valued(['"old"']));
    const space = project({
      'job.ts': `import { from } from 'headwater';
        import { fileSink } from 'headwater/files';
        import { kafkaSource } from 'headwater/kafka';
        const options = { brokers: '${kafka.address}', topics: '${topic}', start: 'latest' };
        export default from(kafkaSource({ ...options, deserialize: (m) => JSON.parse(m.value) })).to(fileSink('out'));`,
    });
    const first = space.start(['run', 'job.ts', '--state', 'state', '--threads', '1', '--checkpoint-interval', '1h']);
    await eventually(async () => expect((await space.run('status', 'state', '--json')).stdout).toContain(`${topic}-0`));
    first.child.kill('SIGKILL');
    await first.ended;
    await kafka.send(topic, valued(['"while down"']));
    space.start(['run', 'job.ts', '--state', 'state', '--threads', '2', '--checkpoint-interval', '50ms']);
    await eventually(() => expect(space.records('out')).toEqual(['while down']));
  });

  it('keep the end of the first start through a resume, and a finished job reads to the new end', async () => {
    const topic = await topicWith(valued(range(20)));
    const job = jobOn(topic, { stop: 'latest' }, { fromOptions: { rateLimit: { perCheckpoint: 1 } } });
    const running = job.begin();
    await job.reaches(1);
    await running.stop();
    expect(job.committed.length).toBeLessThan(20);
    await kafka.send(topic, valued(['later']));
    await kafka.addPartitions(topic, 2);
    await kafka.send(topic, valued(['elsewhere'], 1));
    await job.run();
    expect(job.committed).toEqual(range(20).map(String));
    expect((await job.run()).sort()).toEqual(['elsewhere', 'later']);
    expect(await job.run()).toEqual([]);
  });

  it('may change between runs: a finished job tails, and a tailing job finishes', async () => {
    const topic = await topicWith(valued(['a']));
    const job = jobOn(topic);
    await job.run();
    const running = job.begin();
    await kafka.send(topic, valued(['b']));
    await job.reaches(2);
    await running.stop();
    await kafka.send(topic, valued(['c']));
    await job.run();
    expect(job.committed).toEqual(['a', 'b', 'c']);
  });

  it('may change between runs: a job that had tailed finishes with the topics that were made since', async () => {
    const first = await topicWith(valued(['a']));
    const job = jobOn(new RegExp(`^${first}(-later)?$`));
    const tail = job.begin();
    await job.reaches(1);
    await tail.stop();
    await kafka.createTopic(`${first}-later`);
    await kafka.send(`${first}-later`, valued(['b']));
    expect(await job.run()).toEqual(['b']);
  });

  it('may change between runs: a finished job that tails a wrong address fails', async () => {
    const job = jobOn(await topicWith(valued(['a'])));
    await job.run();
    const tail = job.begin({ brokers: `127.0.0.1:${await freePort()}`, timeout: '200ms' });
    await expect(tail.done).rejects.toMatchObject({ code: 'KAFKA_UNREACHABLE' });
  });

  it('do not bring back a partition that endWhen has ended', async () => {
    const topic = await twoPartitions();
    const job = jobOn(topic, {}, { fromOptions: { endWhen: (value) => value === 'a1' } });
    await job.run();
    await kafka.send(topic, [...valued(['a3']), ...valued(['b2'], 1)]);
    expect(await job.run()).toEqual(['b2']);
  });

  it('meet in a hybrid of two Kafka sources, through endState', async () => {
    const topic = await twoPartitions();
    const options = { brokers: kafka.brokers, topics: topic, deserialize: text };
    const source = hybrid(kafkaSource({ ...options, stop: { offsets: { [topic]: [2, 1] } } }), ({ endState }) =>
      kafkaSource({ ...options, start: endState, stop: 'latest', deserialize: (m) => text(m).toUpperCase() }),
    );
    const { sink, committed } = committingSink();
    await run(from(source).to(sink));
    expect(committed.toSorted()).toEqual(['A2', 'B1', 'a0', 'a1', 'b0']);
  });
});

describe('transactions', () => {
  const settled = (topic, end) => eventually(async () => expect(await kafka.stableEnd(topic)).toBe(end));
  let mixed;

  beforeAll(async () => {
    mixed = await topicWith(valued(['plain 0']));
    const send = (transaction, ...values) => kafka.send(mixed, valued(values), { transaction });
    await send('one', 'aborted', 'aborted');
    await send('two', 'kept 1');
    await kafka.send(mixed, valued(['plain 2']));
    await kafka.abort('one');
    await send('one', 'kept 3');
    await send('two', 'kept 4', 'kept 5');
    await kafka.commit('two');
    await send('two', 'aborted');
    await kafka.commit('one');
    await send('one', 'aborted');
    await kafka.abort('two');
    await send('two', 'kept 6');
    await kafka.commit('two');
    await send('one', 'aborted');
    await kafka.abort('one');
    await settled(mixed, 18);
  });

  it('give only committed records, with several aborted in one fetch, and the job ends though a marker is last', async () => {
    expect(await read(mixed)).toEqual(['plain 0', 'kept 1', 'plain 2', 'kept 3', 'kept 4', 'kept 5', 'kept 6']);
    expect(await read(mixed, { isolation: 'read-uncommitted' })).toHaveLength(12);
  });

  it("give what Kafka's own consumer gets, from every offset and up to every offset, markers too", async () => {
    const expected = await kafka.offsetsRead(mixed);
    for (const cut of range(19)) {
      const at = { offsets: { [mixed]: [cut] } };
      const job = jobOn(mixed, { deserialize: offsetOf });
      expect(await job.run({ stop: at })).toEqual(expected.filter((offset) => offset < cut));
      expect(await job.run()).toEqual(expected.filter((offset) => offset >= cut));
    }
  });

  it('give nothing of an aborted one that spans fetches', async () => {
    const topic = await topicWith([]);
    for (const n of range(4)) {
      await kafka.send(topic, valued(range(8).map(() => 'x'.repeat(100_000))), { transaction: 'one' });
      await kafka.send(topic, valued([n]), { transaction: 'two' });
    }
    await kafka.commit('two');
    await kafka.abort('one');
    await settled(topic, 38);
    expect(await read(topic, { deserialize: (m) => text(m).slice(0, 5) })).toEqual(['0', '1', '2', '3']);
  });

  it('that are open end a bounded job, and hold back a tailing one until they commit', async () => {
    const topic = await topicWith(valued(['before']));
    await kafka.send(topic, valued(['open']), { transaction: 'one' });
    await kafka.send(topic, valued(['after']));
    const job = jobOn(topic);
    expect(await job.run()).toEqual(['before']);
    job.begin();
    await kafka.commit('one');
    await job.reaches(3);
    expect(job.committed).toEqual(['before', 'open', 'after']);
  });
});

describe('a compacted topic', () => {
  it('ends by position when the last offsets before the stop are gone', async () => {
    const config = { 'cleanup.policy': 'compact', 'segment.ms': 1, 'min.cleanable.dirty.ratio': 0 };
    const keyed = (timestamp, ...keys) => keys.map((key) => ({ key, value: key, timestamp }));
    const topic = await topicWith(keyed(1000, 'a', 'b', 'c', 'd'), { config });
    for (const batch of [keyed(2000, 'b', 'd'), keyed(3000, 'b', 'd'), keyed(4000, 'e')])
      await kafka.send(topic, batch);
    const left = [0, 2, 6, 7, 8];
    await eventually(async () => expect(await kafka.offsetsRead(topic)).toEqual(left));
    for (const cut of range(10)) {
      const job = jobOn(topic, { deserialize: offsetOf });
      expect(await job.run({ stop: { offsets: { [topic]: [cut] } } })).toEqual(left.filter((offset) => offset < cut));
      expect(await job.run()).toEqual(left.filter((offset) => offset >= cut));
    }
  });
});

describe('offsets that are lost', () => {
  it.each([
    ['earliest', ['d', 'e']],
    ['latest', []],
  ])('by expiry are an error, unless reset is %s', async (reset, expected) => {
    const topic = await topicWith(valued(['a']));
    const job = jobOn(topic);
    await job.run();
    await kafka.send(topic, valued(['b', 'c', 'd', 'e']));
    await kafka.deleteRecords(topic, 0, 3);
    const message = expect.stringMatching(/partition 0: offset 1 has expired.* earliest is now 3.*set reset/);
    await expect(job.run()).rejects.toMatchObject({ code: 'KAFKA_OFFSET_EXPIRED', message });
    expect(await job.run({ reset })).toEqual(expected);
    expect(job.warnings).toEqual([expect.stringContaining('has expired')]);
  });

  it('are not those that expired after they were read', async () => {
    const topic = await topicWith(valued(['a', 'b']));
    const job = jobOn(topic);
    await job.run();
    await kafka.send(topic, valued(['c']));
    await kafka.deleteRecords(topic, 0, 2);
    expect(await job.run()).toEqual(['c']);
  });

  it.each([1, 2, 3])('are noticed when a topic of 2 messages is made again with %i', async (count) => {
    const topic = await topicWith(valued(['a', 'b']));
    const job = jobOn(topic);
    await job.run();
    await kafka.deleteTopic(topic);
    await kafka.createTopic(topic);
    await kafka.send(topic, valued(range(count)));
    await expect(job.run()).rejects.toMatchObject({ code: 'KAFKA_TOPIC_RECREATED' });
    expect(await job.run({ reset: 'earliest' })).toEqual(range(count).map(String));
  });

  it('are noticed while tailing: a topic made again, and one deleted for good', async () => {
    const topic = await topicWith(valued(['a']));
    const [strict, lenient] = [jobOn(topic), jobOn(topic, { reset: 'earliest', discoverEvery: '100ms' })];
    const [failing, going] = [strict.begin(), lenient.begin()];
    await Promise.all([strict.reaches(1), lenient.reaches(1)]);
    await kafka.deleteTopic(topic);
    await kafka.createTopic(topic);
    await kafka.send(topic, valued(['b', 'c']));
    await expect(failing.done).rejects.toMatchObject({ code: 'KAFKA_TOPIC_RECREATED' });
    await lenient.reaches(3);
    await going.stop();

    await kafka.deleteTopic(topic);
    await expect(strict.begin({ timeout: '1s' }).done).rejects.toMatchObject({ code: 'KAFKA_TOPIC_MISSING' });
    const resumed = lenient.begin({ timeout: '1s' });
    await eventually(() => expect(lenient.warnings.join()).toContain('Going on without it'));
    await resumed.checkpoint();
    await kafka.createTopic(topic);
    await kafka.send(topic, valued(['d']));
    await lenient.reaches(4);
    expect(lenient.committed).toEqual(['a', 'b', 'c', 'd']);
  });
});

describe('a group', () => {
  it('has the offsets of stored checkpoints, and no others', async () => {
    const topic = await twoPartitions();
    const running = jobOn(topic, { group: 'tailing' }, { checkpointInterval: '1h', parallelism: 2 }).begin();
    const hasOffsets = (a, b) =>
      eventually(async () =>
        expect(await kafka.groupOffsets('tailing')).toEqual({ [`${topic}-0`]: a, [`${topic}-1`]: b }),
      );
    await eventually(() => expect(running.status().read).toBe(5));
    await running.checkpoint();
    await hasOffsets(3, 2);
    await kafka.send(topic, valued(['a3']));
    await eventually(() => expect(running.status().read).toBe(6));
    await hasOffsets(3, 2);
    await running.stop();
    await hasOffsets(4, 2);
  });

  it('has the last offsets when a bounded job is done', async () => {
    const topic = await twoPartitions();
    await read(topic, { group: 'bounded' });
    expect(await kafka.groupOffsets('bounded')).toEqual({ [`${topic}-0`]: 3, [`${topic}-1`]: 2 });
  });

  it('catches up after a resume, though nothing new is read', async () => {
    const topic = await topicWith(valued(['a']));
    const job = jobOn(topic);
    const running = job.begin();
    await job.reaches(1);
    await running.stop();
    job.begin({ group: 'idle' });
    await eventually(async () => expect(await kafka.groupOffsets('idle')).toEqual({ [`${topic}-0`]: 1 }));
  });

  it('that refuses the offsets earns one warning, and nothing else', async () => {
    await kafka.forbid({ group: 'locked' });
    const topic = await topicWith(valued(['a']));
    const job = jobOn(topic, { group: 'locked' });
    const running = job.begin();
    await job.reaches(1);
    await kafka.send(topic, valued(['b']));
    await job.reaches(2);
    await eventually(() => expect(running.status().sources[0].metrics.groupCommitsFailed).toBeGreaterThan(1));
    expect(await running.stop()).toMatchObject({ written: 2, restarts: 0 });
    expect(job.warnings).toEqual([
      expect.stringMatching(/Could not commit offsets to the group locked.*denies access/),
    ]);
  });
});

describe('pace', () => {
  it('follows a rate limit inside one batch, and the lag is a metric', async () => {
    const topic = await topicWith(valued(range(500)));
    const running = jobOn(
      topic,
      {},
      { checkpointInterval: '1h', fromOptions: { rateLimit: { perCheckpoint: 7 } } },
    ).begin();
    await eventually(() => {
      const { read, sources } = running.status();
      expect([7, 14]).toContain(read);
      expect(sources[0].pendingRecords).toBe(500 - read);
      expect(sources[0].bytesIn).toBeGreaterThan(5000);
    });
  });

  it("waits out a quota, and loses nothing to the broker's empty answers", async () => {
    await kafka.limitRate('limited', 1_500_000);
    const topic = await topicWith(valued(range(40).map(() => 'x'.repeat(100_000))));
    const job = jobOn(topic, { clientId: 'limited', deserialize: offsetOf, stop: 'latest' });
    const running = job.begin();
    await running.done;
    expect(job.committed).toEqual(range(40));
    expect(running.status().sources[0].metrics.throttledMs).toBeGreaterThan(0);
  });

  it('pauses a partition that runs ahead, also in what is already fetched, and resumes it', async () => {
    const ticks = (partition, count, first = 0) =>
      range(count, first).map((n) => ({ partition, timestamp: n, value: 'x' }));
    const topic = await topicWith([...ticks(0, 20_000), ...ticks(1, 1)], { partitions: 2 });
    const fromOptions = { watermarks: { align: { maxDrift: 100 } } };
    const job = jobOn(topic, { deserialize: ({ partition, offset }) => [partition, offset] }, { fromOptions });
    const running = job.begin();
    await eventually(() => expect(splitsOf(running).find(({ paused }) => paused)?.id).toBe(`${topic}-0`));
    await running.checkpoint();
    const before = running.status().read;
    await kafka.send(topic, ticks(1, 1, 1));
    await eventually(() => expect(running.status().read).toBeGreaterThan(before));
    expect(running.status().read).toBe(before + 1);
    expect(before).toBeLessThan(20_000);
    await kafka.send(topic, ticks(1, 19_998, 2));
    await job.reaches(40_000);
    for (const n of [0, 1])
      expect(job.committed.filter(([p]) => p === n).map(([, offset]) => offset)).toEqual(range(20_000));
  });
});

describe("assigner: 'balanced'", () => {
  it('parts two busy partitions while they are read, and keeps the order and the offsets of each', async () => {
    const topic = await topicWith([], { partitions: 4 });
    const deserialize = ({ partition, offset }) => [partition, offset];
    const job = jobOn(
      topic,
      { assigner: 'balanced', group: `${topic}-group`, deserialize },
      { parallelism: 2, checkpointInterval: '300ms' },
    );
    const running = job.begin();
    const readerOf = (partition) =>
      running
        .status()
        .sources[0]?.readers.findIndex(({ splits }) => splits.some(({ position }) => position.partition === partition));
    await eventually(() => expect([0, 2].map(readerOf)).toEqual([0, 0]));
    let sent = 0;
    const sendMore = async () => {
      await kafka.send(topic, [...valued(range(200), 0), ...valued(range(200), 2)]);
      sent += 200;
    };
    await eventually(async () => {
      await sendMore();
      expect([0, 2].map(readerOf).sort()).toEqual([0, 1]);
    });
    await sendMore();
    await job.reaches(2 * sent);
    await running.stop();
    for (const n of [0, 2])
      expect(job.committed.filter(([p]) => p === n).map(([, offset]) => offset)).toEqual(range(sent));
    expect(await read(topic, { start: 'committed', group: `${topic}-group` })).toEqual([]);
  });
});

describe('checkSource', () => {
  const expected = range(90).map(String);
  let topic;
  beforeAll(async () => {
    topic = await topicWith([], { partitions: 4 });
    for (const n of range(9)) {
      await kafka.send(topic, valued(range(10, n * 10), n % 3), { transaction: 'one' });
      await kafka.commit('one');
      await kafka.send(topic, valued(['aborted'], n % 3), { transaction: 'one' });
      await kafka.abort('one');
    }
    for (const n of range(3)) await eventually(async () => expect(await kafka.stableEnd(topic, n)).toBe(39));
  });

  it.each([
    { stop: 'latest' },
    { discoverEvery: '100ms' },
    { discoverEvery: false },
    { assigner: 'balanced' },
    { assigner: 'balanced', stop: 'latest' },
  ])(
    'passes with %o',
    (options) =>
      checkSource(() => kafkaSource({ brokers: kafka.brokers, topics: topic, deserialize: text, ...options }), {
        expected,
      }),
    240_000,
  );
});

describe('security', () => {
  const WRONG = 'not-the-password';
  let topic, secure, tls;
  beforeAll(async () => {
    topic = await topicWith(valued(['a']));
    ({ secure } = kafka);
    tls = { ca: secure.ca };
  });
  const login = (mechanism, password = secure.password) => ({ mechanism, username: secure.username, password });

  async function failureOf(options) {
    const job = jobOn(topic, options);
    const error = await job.begin().done.then(null, (error) => error);
    const shown = inspect([error, job.warnings], { depth: null, showHidden: true });
    for (const secret of [WRONG, secure.password, secure.passphrase]) expect(shown).not.toContain(secret);
    return `${error.code}: ${error.message}`;
  }

  it.each(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'])(
    'logs in with %s over TLS, and says when that is refused',
    async (mechanism) => {
      const brokers = secure.saslOverTls;
      expect(await read(topic, { brokers, tls, sasl: login(mechanism) })).toEqual(['a']);
      const failure = await failureOf({ brokers, tls, sasl: login(mechanism, WRONG) });
      expect(failure).toContain(`KAFKA_LOGIN_FAILED: The Kafka broker ${brokers} refused the ${mechanism} login`);
    },
  );

  it('logs in with a token, and asks for a new one as the session runs out', async () => {
    const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
    const token = vi.fn(
      async () => `${part({ alg: 'none' })}.${part({ sub: 'reader', exp: Date.now() / 1000 + 600 })}.`,
    );
    const own = await topicWith(valued(['a']));
    const job = jobOn(own, { brokers: secure.saslOverTls, tls, sasl: { mechanism: 'OAUTHBEARER', token } });
    job.begin();
    await job.reaches(1);
    const logins = token.mock.calls.length;
    await eventually(() => expect(token.mock.calls.length).toBeGreaterThan(logins));
    await kafka.send(own, valued(['b']));
    await job.reaches(2);
    const refused = { brokers: secure.saslOverTls, tls, sasl: { mechanism: 'OAUTHBEARER', token: WRONG } };
    expect(await failureOf(refused)).toContain('KAFKA_LOGIN_FAILED');
  });

  it("shows a client's certificate, and checks the broker's", async () => {
    const { mutualTls: brokers, pfx, passphrase } = secure;
    expect(await read(topic, { brokers, tls: { ...tls, pfx, passphrase } })).toEqual(['a']);
    expect(await failureOf({ brokers, tls: true })).toMatch(/KAFKA_TLS_FAILED.*self-signed.*tls\.ca/);
    expect(await failureOf({ brokers, tls })).toMatch(/KAFKA_TLS_FAILED.*tls\.cert/);
    expect(await failureOf({ brokers, tls: { ...tls, pfx, passphrase: WRONG } })).toContain('KAFKA_TLS_FAILED');
  });

  it('says what is wrong when the port expects something else', async () => {
    const timeout = '300ms';
    const sasl = login('PLAIN');
    const throwing = () => Promise.reject(new Error(WRONG));
    expect(await failureOf({ brokers: secure.mutualTls })).toContain('expects TLS');
    expect(await failureOf({ sasl })).toContain('takes no SASL login');
    expect(await failureOf({ brokers: secure.sasl, sasl: login('SCRAM-SHA-512') })).toContain(
      'one that it does: PLAIN',
    );
    expect(await failureOf({ brokers: secure.sasl, sasl: login('PLAIN', throwing), timeout })).toContain(
      'threw an error',
    );
    for (const options of [{ brokers: secure.sasl }, { tls }, { brokers: secure.saslOverTls, sasl }]) {
      expect(await failureOf({ ...options, timeout })).toMatch(/tls and sasl are what this port expects|expects TLS/);
    }
  });

  it('names a topic that may not be read', async () => {
    const topics = await topicWith([]);
    await kafka.forbid({ topic: topics });
    expect(await failureOf({ topics })).toContain(`KAFKA_FORBIDDEN: Kafka denies access to topic ${topics}`);
  });
});

describe('a broker without topic ids', () => {
  it('is read through the requests of Kafka 2.1', async () => {
    const topic = await topicWith(valued(['aborted']), { transaction: 'one' });
    await kafka.abort('one');
    await kafka.send(topic, valued(['a', 'b']), { codec: 'zstd' });
    await eventually(async () => expect(await kafka.stableEnd(topic)).toBe(4));
    const { send } = Connection.prototype;
    const spy = vi.spyOn(Connection.prototype, 'send').mockImplementation(function (
      key,
      version,
      write,
      parse,
      ...rest
    ) {
      const capped = (...parts) => ({
        apiKeys: parse(...parts).apiKeys.map((api) => ({ ...api, maxVersion: Math.min(api.maxVersion, 10) })),
      });
      send.call(this, key, version, write, key === 18 ? capped : parse, ...rest);
    });
    onTestFinished(() => spy.mockRestore());
    const job = jobOn(topic);
    expect(await job.run()).toEqual(['a', 'b']);
    expect(new Set(spy.mock.calls.filter(([key]) => key === 1).map(([, version]) => version))).toEqual(new Set([10]));
    spy.mockRestore();
    await kafka.send(topic, valued(['after the upgrade']));
    expect(await job.run()).toEqual(['after the upgrade']);
  });
});

describe('in a process of its own', () => {
  it('prints nothing and leaves nothing open, when it ends and when it is left while tailing', async () => {
    const topic = await topicWith(valued(['a']));
    const options = { brokers: kafka.secure.sasl, topics: topic, group: 'process' };
    const sasl = { mechanism: 'PLAIN', username: kafka.secure.username, password: kafka.secure.password };
    const printed = await runInNode(`
      import { from, run } from 'headwater';
      import { kafkaSource } from 'headwater/kafka';
      const options = ${JSON.stringify({ ...options, sasl })};
      await run(from(kafkaSource({ ...options, stop: 'latest' })).forEachBatch(() => {}));
      for await (const message of from(kafkaSource(options)).records()) break;
      await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
      console.log(process.getActiveResourcesInfo().filter((name) => /TCP|Timeout/.test(name)));`);
    expect(printed).toEqual({ stdout: '[]\n', stderr: '' });
  });

  it('runs the example that goes from files to the live tail, with no gap or overlap across a kill', async () => {
    // Out of order around the hand-over, and with two readings at the archive's last millisecond.
    const readings = [...range(40), 39, 41, 40, 38, 37, ...range(30, 42)].map((at, id) => ({ id, at: 1000 + at }));
    const send = (some) =>
      kafka.send(
        'readings',
        some.map((each) => ({ partition: each.id % 2, timestamp: each.at, value: JSON.stringify(each) })),
      );
    await kafka.createTopic('readings', { partitions: 2 });
    await send(readings.slice(20, 60));
    const space = project({
      'job.ts': readFileSync(join(ROOT, 'examples/files-then-kafka.ts')),
      'archive/early.jsonl': jsonLinesOf(readings.filter(({ at }) => at < 1010)),
      'archive/late.jsonl': jsonLinesOf(readings.filter(({ at }) => at >= 1010 && at < 1040)),
    });
    const begin = () =>
      space.start(['run', 'job.ts', '--threads', '2', '--checkpoint-interval', '50ms'], {
        env: { KAFKA: kafka.address },
      });
    const first = begin();
    await eventually(() => expect(space.records('readings').length).toBeGreaterThan(0));
    first.child.kill('SIGKILL');
    await first.ended;
    const second = begin();
    await eventually(() => expect(space.records('readings').length).toBeGreaterThanOrEqual(60));
    await send(readings.slice(60));
    await eventually(() => expect(space.records('readings').length).toBeGreaterThanOrEqual(readings.length));
    second.child.kill('SIGTERM');
    expect(await second.ended).toMatchObject({ status: 0 });
    expect(space.records('readings').sort((a, b) => a.id - b.id)).toEqual(readings);
  });
});

import { statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { startKafka } from '../../servers/kafka.ts';
import { startPostgres } from '../../servers/postgres.ts';
import { workspace } from '../../src/cli/command.ts';
import { eventually, kafkaJob, range, valued } from './jobs.ts';

let kafka;
beforeAll(async () => void (kafka = await startKafka()), 600_000);
afterAll(() => kafka?.stop());

it('Kafka to Postgres leaves each row once, through 20 kills, a restart of each server and new partitions', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  async function query(text) {
    const client = new pg.Client(postgres.url).on('error', () => {});
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }
  const rowCount = async () => (await query('select count(*)::int as n from orders'))[0].n;
  // No key, which would hide a row that came twice.
  await query('create table orders (id integer, note text)');
  await kafka.createTopic('orders', { partitions: 2 });

  let [sent, partitions, rounds] = [0, 2, 0];
  async function produce() {
    const records = (note) =>
      range(200, sent).map((id) => ({ partition: id % partitions, value: JSON.stringify({ id, note }) }));
    if (rounds++ % 3 === 0) {
      await kafka.send('orders', records('aborted'), { transaction: 'orders' });
      await kafka.abort('orders');
      await kafka.send('orders', records('kept'), { transaction: 'orders' });
      await kafka.commit('orders');
    } else await kafka.send('orders', records('kept'), { codec: ['gzip', 'snappy', 'lz4', 'zstd'][rounds % 4] });
    sent += 200;
  }

  const space = workspace();
  const copy = (...flags) =>
    space.start([
      'copy',
      `kafka://${kafka.address}/orders`,
      postgres.url,
      '--table',
      'orders',
      '--group',
      'orders',
      ...flags,
    ]);
  async function produceUntilRowsArrive(job) {
    const before = await rowCount();
    await produce();
    await vi.waitUntil(async () => job.child.exitCode !== null || (await rowCount()) > before, {
      interval: 20,
      timeout: 90_000,
    });
    expect(job.child.exitCode, job.printed.stderr).toBe(null);
  }
  const disturbances = {
    5: () => kafka.restart(),
    10: () => kafka.addPartitions('orders', (partitions = 5)),
    15: () => postgres.restart({ crash: true }),
  };

  for (const kill of range(20)) {
    const spread = ['--threads', kill % 5 === 4 ? '2' : '1', '--parallelism', String(2 + (kill % 3))];
    const job = copy('--watch', '200ms', '--checkpoint-interval', '30ms', '--rate', '4000', ...spread);
    await produceUntilRowsArrive(job);
    if (kill in disturbances) {
      await produce();
      await disturbances[kill]();
      await produce();
      // This same process gets over it.
      await vi.waitUntil(async () => job.child.exitCode !== null || (await rowCount()) >= sent, {
        interval: 50,
        timeout: 90_000,
      });
    }
    await produce();
    // Spreads the kills over the steps of a checkpoint.
    await delay((kill * 7) % 45);
    job.child.kill('SIGKILL');
    expect(await job.ended).toMatchObject({ signal: 'SIGKILL' });
  }

  await produce();
  const last = copy('--watch', '200ms', '--checkpoint-interval', '100ms');
  await eventually(async () => expect(await rowCount()).toBeGreaterThanOrEqual(sent));
  last.child.kill('SIGTERM');
  expect(await last.ended).toMatchObject({ status: 0 });
  expect(await copy().ended).toMatchObject({ status: 0 });
  expect(await query('select id, note from orders order by id')).toEqual(
    range(sent).map((id) => ({ id, note: 'kept' })),
  );
  expect(Object.keys(await kafka.groupOffsets('orders'))).toHaveLength(5);
}, 600_000);

describe('with a second broker', { timeout: 240_000 }, () => {
  let second;
  beforeAll(async () => void (second = await kafka.addBroker()), 240_000);
  const jobOn = (topics, options) => kafkaJob({ brokers: kafka.brokers, topics, timeout: '3m', ...options });

  it('follows a leader that moves, to a replica and then away altogether, without a restart', async () => {
    await kafka.createTopic('moving', { partitions: 2, replicas: [1, 2] });
    const job = jobOn('moving');
    const running = job.begin();
    for (const [round, replicas] of [[2, 1], [1, 2], [2], [1]].entries()) {
      await kafka.send('moving', valued([2 * round]));
      await kafka.moveLeader('moving', 0, replicas);
      await kafka.send('moving', [...valued([2 * round + 1]), ...valued(['other'], 1)]);
      await job.reaches(3 * (round + 1));
    }
    expect(job.committed.filter((value) => value !== 'other')).toEqual(range(8).map(String));
    expect(await running.stop()).toMatchObject({ written: 12, restarts: 0 });
  });

  it("does not take a compacted copy that lacks a leader's whole term for a log that was cut", async () => {
    const config = { 'cleanup.policy': 'compact', 'segment.ms': 1, 'min.cleanable.dirty.ratio': 0 };
    await kafka.createTopic('terms', { config });
    const send = (key, timestamp) => kafka.send('terms', [{ key, value: `${key} ${timestamp}`, timestamp }]);
    const newTerm = async () => {
      await kafka.moveLeader('terms', 0, [2]);
      await kafka.moveLeader('terms', 0, [1]);
    };
    await send('a', 1000);
    await newTerm();
    await send('b', 2000);
    const job = jobOn('terms');
    await job.run();
    await newTerm();
    await send('b', 3000);
    await send('c', 4000);
    await eventually(async () => expect(await kafka.offsetsRead('terms')).toEqual([0, 2, 3]));
    await kafka.moveLeader('terms', 0, [2]);
    expect(await job.run()).toEqual(['b 3000', 'c 4000']);
  });

  it('reads on from one broker while the other is down, and notices if that comes back without its last messages', async () => {
    await kafka.createTopic('up');
    for (const topic of ['down', 'cut']) await kafka.createTopic(topic, { replicas: [2] });
    await kafka.send('cut', valued(['kept']));
    const segment = join(second.directory, 'cut-0', `${'0'.repeat(20)}.log`);
    const { size } = statSync(segment);
    await kafka.send('cut', valued(['lost', 'lost']));
    await kafka.send('down', valued(['before']));
    const [tailing, cut] = [jobOn(['up', 'down'], { brokers: second.address }), jobOn('cut')];
    const running = tailing.begin();
    const impatient = jobOn('down', { timeout: '2s' });
    const failing = impatient.begin();
    await Promise.all([cut.run(), tailing.reaches(1), impatient.reaches(1)]);

    await second.halt();
    await kafka.send('up', valued(['meanwhile']));
    await tailing.reaches(2);
    await expect(failing.done).rejects.toThrow(/Could not reach the Kafka broker|no leader for topic down/);
    await eventually(() => expect(tailing.warnings.join()).toContain('Trying again for up to 180 s'));
    // As a power cut would, since Kafka does not sync what it acknowledges.
    truncateSync(segment, size);
    await second.resume();
    await kafka.send('down', valued(['after']));
    await tailing.reaches(3);
    expect(tailing.committed).toEqual(['before', 'meanwhile', 'after']);
    expect(await running.stop()).toMatchObject({ restarts: 0 });

    await kafka.send('cut', valued(['new 1', 'new 2', 'new 3']), { codec: 'gzip' });
    await expect(cut.run()).rejects.toMatchObject({ code: 'KAFKA_LOG_TRUNCATED' });
    expect(await cut.run({ reset: 'earliest' })).toEqual(['new 1', 'new 2', 'new 3']);
  });
});

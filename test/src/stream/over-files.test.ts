import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fileSource } from '../../../src/connectors/files/index.ts';
import { from, hybrid, sequence } from '../../../src/index.ts';
import { drive } from '../../support/driven-job.ts';
import { range } from '../../support/live-feed.ts';
import { scriptedStore } from '../../support/scripted-store.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';
import { until } from '../../support/until.ts';
import { temporaryDirectory } from '../disk/temporary-directory.ts';

const ascending = (numbers) => numbers.toSorted((a, b) => a - b);
const timestamp = (n) => n;

function filesOf(contents) {
  const directory = temporaryDirectory();
  const write = (name, numbers) => writeFileSync(join(directory, `${name}.jsonl`), numbers.join('\n') + '\n');
  for (const [name, numbers] of Object.entries(contents)) write(name, numbers);
  return { directory, write };
}

describe('over files', () => {
  it.each([1, 2])('no record of a waiting file is late, on %i readers', async (parallelism) => {
    const { directory } = filesOf({ a: range(50, 1, 200), b: range(50, 1, 100), c: range(50) });
    const stream = from(fileSource(directory), { watermarks: { timestamp } });
    const job = drive(stream.to(transactionalSink()), { mode: 'streaming', parallelism });
    await job.done;
    expect(job.status()).toMatchObject({ written: 150, lateRecords: 0, sources: [{ bytesIn: 540 }] });
  });

  it('ten a second is one in each tenth of a second, and not a burst for each batch', async () => {
    const [{ directory }, seen] = [filesOf({ a: range(500) }), []];
    const stream = from(fileSource(directory), { rateLimit: { perSecond: 10 } });
    const job = drive(stream.forEachBatch(({ records }) => void seen.push(...records)));
    await until(() => seen.length > 0);
    await job.advance(1000);
    expect(seen).toEqual(range(11));
    await job.stop();
  });

  it('endWhen ends a file for good, and a rerun reads only new ones', async () => {
    const { directory, write } = filesOf({ a: range(30_000), b: [-1, -2] });
    const [sink, state] = [transactionalSink(), scriptedStore()];
    const job = from(fileSource(directory), { endWhen: (n) => n === 3 }).to(sink);
    await drive(job, { state }).done;
    write('c', [-3]);
    await drive(job, { state }).done;
    expect(ascending(sink.committed)).toEqual(range(6, 1, -3));
  });

  it('a hybrid goes on from the highest timestamp of its history', async () => {
    const [{ directory }, sink] = [filesOf({ a: range(5, 1, 5), b: range(5) }), transactionalSink()];
    const source = hybrid(fileSource(directory), ({ maxTimestamp }) => sequence(maxTimestamp + 1, 14));
    const job = drive(from(source, { watermarks: { timestamp } }).to(sink), { parallelism: 2 });
    await job.done;
    expect([ascending(sink.committed), job.status().lateRecords]).toEqual([range(15), 0]);
  });
});

import { expect, it } from 'vitest';
import { fileSource, json } from '../../../../../../src/connectors/files/index.ts';
import { BadRecordError, from, run } from '../../../../../../src/index.ts';
import { transactionalSink } from '../../../../../support/transactional-sink.ts';
import { scratchFile } from '../../scratch-directory.ts';

const ROWS = 6000;
const lineOf = (id) => JSON.stringify({ id, text: `é${id}`.repeat(100 + (id % 97)) });
const ids = Array.from({ length: ROWS }, (_, id) => id);

it.each([undefined, 1_500_000])(
  'readers that share buffers give each record as it is, with splitSize %s',
  async (splitSize) => {
    const paths = ['a.jsonl', 'b.jsonl'].map((name) => scratchFile(name, `${ids.map(lineOf).join('\n')}\n`));
    const seen = [];
    const job = from(fileSource(paths, { splitSize })).forEachBatch(async ({ records }) => {
      await new Promise(setImmediate);
      for (const record of records) seen.push(JSON.stringify(record) === lineOf(record.id) ? record.id : -1);
    });
    await run(job, { parallelism: 3 });
    expect(seen.sort((a, b) => a - b)).toEqual(ids.flatMap((id) => [id, id]));
  },
);

it('a record that is refused long after it was read still has its own text and line', async () => {
  const path = scratchFile('a.json', `[${ids.map(lineOf).join(',\n')}]`);
  const badRecords = transactionalSink();
  const refuseSome = async ({ id }) => {
    await new Promise(setImmediate);
    if (id % 100 === 0) throw new BadRecordError('refused');
  };
  const job = from(fileSource(path, { format: json() }), { badRecords }).mapAsync(refuseSome, { concurrency: ROWS });
  await run(job.forEachBatch(() => {}));
  expect(badRecords.committed.map(({ position, raw }) => [position, raw])).toEqual(
    ids.filter((id) => id % 100 === 0).map((id) => [`${path}, line ${id + 1}`, lineOf(id)]),
  );
});

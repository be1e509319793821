import { describe, expect, it } from 'vitest';
import { FatalError, from, sequence } from '../../../src/index.ts';
import { rig } from '../../support/driven-job.ts';
import { callsOf } from '../../support/scripted-source.ts';
import { until } from '../../support/until.ts';

async function all(records) {
  const seen = [];
  for await (const record of records) seen.push(record);
  return seen;
}

describe('records()', () => {
  it('gives the records of every reader, and starts afresh for each loop', async () => {
    const records = from(sequence(1, 5)).records({ parallelism: 3 });
    for (let loop = 0; loop < 2; loop++) expect((await all(records)).sort()).toEqual([1, 2, 3, 4, 5]);
  });

  it.each(['break', 'throw'])('gives the record in hand again after a %s, and closes everything', async (exit) => {
    const { source, store } = rig({ a: 3 }, { held: true });
    const records = from(source).records({ state: store, checkpointInterval: 1 });
    source.release({ a: 1 });
    async function loop() {
      for await (const record of records) {
        if (record === 'a0') void until(() => store.latest?.totals.read === 1).then(() => source.release());
        else if (exit === 'break') return 'break';
        else throw new Error('throw');
      }
    }
    expect(await loop().catch(({ message }) => message)).toBe(exit);
    const closes = [source.enumerator(), source.reader(0)].map((life) => callsOf(life, 'close').length);
    expect([store.openSessions, closes]).toEqual([0, [1, 1]]);
    expect(await all(records)).toEqual(['a1', 'a2']);
  });

  it.each(['open', 'claim', 'write', 'reader.pollNext'])(
    'can be left while it waits for a record and the job is at "%s"',
    async (point) => {
      const { source, store } = rig({ a: 1 }, { held: true });
      const held = store.hold(point);
      source.next(point, () => void held.pass());
      const records = from(source).records({ state: store })[Symbol.asyncIterator]();
      const next = records.next();
      await held.reached;
      const left = records.return();
      held.open();
      expect([(await next).done, (await left).done, store.openSessions]).toEqual([true, true, 0]);
    },
  );

  it("throws the job's failure", async () => {
    const { source } = rig({ a: 1 });
    const error = source.fail('start', new FatalError('denied'));
    await expect(all(from(source).records())).rejects.toBe(error);
  });

  it('drops the rest of a batch whose reader failed, and gives it again', async () => {
    const { source } = rig({ a: 2 });
    const seen = [];
    for await (const record of from(source).records({ restart: { delay: 0 } })) {
      if (seen.push(record) > 1) continue;
      source.fail('reader.handleSourceEvent');
      source.enumerator().context.sendEventToSourceReader(0, 'poison');
      await until(() => source.readers.length === 2);
    }
    expect(seen).toEqual(['a0', 'a0', 'a1']);
  });

  it('ends cleanly on its signal, so that nothing comes twice', async () => {
    const { source, store: state } = rig({ a: 3 }, { held: true });
    const [controller, seen] = [new AbortController(), []];
    source.release({ a: 2 });
    for await (const record of from(source).records({ state, signal: controller.signal })) {
      seen.push(record);
      controller.abort();
    }
    source.release();
    expect([seen, await all(from(source).records({ state }))]).toEqual([['a0', 'a1'], ['a2']]);
  });

  it('refuses threads', async () => {
    await expect(all(from(sequence(1, 2)).records({ threads: 2 }))).rejects.toThrow(/threads must be 1/);
  });
});

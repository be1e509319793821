import { expect, it } from 'vitest';
import { from, sequence } from '../../src/index.ts';
import { drive } from '../support/driven-job.ts';
import { scriptedStore } from '../support/scripted-store.ts';

it('lets a checkpoint pass a slow mapAsync after a few calls, and gives a quick one whole batches', async () => {
  const sizes = [];
  let callMs = 0;
  const call = (record) => new Promise((resolve) => job.environment.setTimer(callMs, () => resolve(record)));
  const stream = from(sequence(1, 1e9)).mapAsync((record) => (callMs > 0 ? call(record) : record), { concurrency: 4 });
  const job = drive(
    stream.forEachBatch(({ records }) => {
      sizes.push(records.length);
      if (records.length === 1024) callMs = 1000;
    }),
  );
  await job.advance(600_000);
  expect([sizes[0], sizes.includes(1024), sizes.at(-1)]).toEqual([4, true, 4]);
  void job.checkpoint();
  await job.advance(3000);
  expect(job.checkpoints).toHaveLength(1);
  await job.cancel();
});

it('checkpoints inside what a source could have given to records() as one batch', async () => {
  const state = scriptedStore();
  const stream = from(sequence(1, 1000));
  for await (const record of stream.records({ state, checkpointInterval: 1 })) {
    if (state.latest.totals.read > 0 || record === 1000) break;
    await new Promise((resolve) => setTimeout(resolve));
  }
  const { read } = state.latest.totals;
  expect(read).toBeGreaterThan(0);
  for await (const record of stream.records({ state })) {
    expect(record).toBe(read + 1);
    break;
  }
});

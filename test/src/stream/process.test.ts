import { expect, it } from 'vitest';
import { runInNode } from '../../support/node-process.ts';

it('leaves no handle open and prints nothing, however a job ends', async () => {
  const output = await runInNode(`
    import assert from 'node:assert';
    import { defineSource, from, run, sequence, start } from 'headwater';
    const endless = from(defineSource({
      discoverEvery: '1h',
      discover: () => [{ id: 'a' }],
      async *read(resume) { for (;;) yield { records: [1], resume }; },
    }));
    await run(from(sequence(1, 5000)).forEachBatch(() => {}), { parallelism: 20 });
    await assert.rejects(run(endless.forEachBatch(() => JSON.parse('{')), { restart: { delay: 0 } }));
    const running = start(endless.forEachBatch(() => {}));
    await running.checkpoint();
    await running.stop();
    for await (const record of endless.records()) break;
    assert.deepEqual(process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout'), []);
  `);
  expect(output).toEqual({ stdout: '', stderr: '' });
});

it('does not let a failure that nobody awaits pass in silence', async () => {
  const ended = runInNode(`
    import { FatalError, from, sequence, start } from 'headwater';
    start(from(sequence(1, 2)).forEachBatch(() => { throw new FatalError('unheard'); }));
  `);
  await expect(ended).rejects.toMatchObject({ code: 1, stderr: expect.stringContaining('unheard') });
});

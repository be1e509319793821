import { join } from 'node:path';
import { expect, it } from 'vitest';
import { temporaryDirectory } from '../../src/disk/temporary-directory.ts';
import { range } from '../../support/live-feed.ts';
import { runInNode } from '../../support/node-process.ts';

it('merges, aligns, limits, switches, ends and measures on worker threads, through a failure', async () => {
  const options = { threads: 2, restart: { delay: 0 }, params: { marker: join(temporaryDirectory(), 'struck') } };
  const { stdout, stderr } = await runInNode(`
    import { start } from 'headwater';
    const [committed, watermarks] = [[], []];
    process.on('committed', (records) => committed.push(...records));
    const job = new URL(${JSON.stringify(new URL('jobs/combined.js', import.meta.url).href)});
    const running = start(job, ${JSON.stringify(options)});
    running.on('watermark', ({ watermark }) => watermarks.push(String(watermark)));
    await running.done;
    console.log(JSON.stringify({ committed, watermarks, status: running.status() }));
  `);
  const { committed, watermarks, status } = JSON.parse(stdout);
  const ascending = (numbers) => numbers.toSorted((a, b) => a - b);
  expect(stderr).toBe('');
  for (const name of ['switching', 'limited']) {
    expect(ascending(committed.filter(({ source }) => source === name).map(({ n }) => n))).toEqual(range(200, 1, 1));
  }
  expect(committed.filter(({ threadId }) => threadId === 0)).toEqual([]);
  expect(watermarks.map(Number)).toEqual(ascending(watermarks.map(Number)));
  expect(watermarks.at(-1)).toBe('Infinity');
  expect(status).toMatchObject({
    state: 'finished',
    lateRecords: 0,
    restarts: 1,
    sources: [
      { name: 'switching', recordsIn: 200, errors: 1, metrics: { opened: 3 } },
      { name: 'limited', recordsIn: 200, errors: 0, readers: [{ state: 'ended' }, { state: 'ended' }] },
    ],
  });
});

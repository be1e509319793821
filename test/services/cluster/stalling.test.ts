import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startNats } from '../../servers/nats.ts';
import { project } from '../../src/cli/command.ts';
import { runInNode } from '../../support/node-process.ts';

let nats;
beforeAll(async () => void (nats = await startNats()), 300_000);
afterAll(() => nats?.stop());

/** Gives a way to run a member of a job whose one record blocks the main thread for more than two leases. */
function blockingJob(name, attempts) {
  const space = project({
    'job.mjs': `
      import { from, sequence } from 'headwater';
      const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2500);
      export default from(sequence(1, 1)).map(block).forEachBatch(() => {});`,
  });
  return () =>
    runInNode(`
      import { run } from 'headwater';
      import { natsCluster } from 'headwater/cluster';
      const cluster = natsCluster({ servers: ${JSON.stringify(nats.url)}, name: '${name}', lease: '1s' });
      const job = new URL(${JSON.stringify(pathToFileURL(space.pathOf('job.mjs')).href)});
      const options = { cluster, parallelism: 1, restart: { attempts: ${attempts} } };
      console.log(await run(job, options).then(({ status }) => status, ({ code, message }) => code + ' ' + message));
    `).then(({ stdout }) => stdout.trim());
}

describe('a transform that blocks for longer than the lease', { timeout: 60_000 }, () => {
  it('does no harm to a member that is alone', async () => {
    expect(await blockingJob('alone', 0)()).toBe('finished');
  });

  it('does not make two members take the job from each other for ever', async () => {
    const member = blockingJob('rivals', 1);
    // Once one has given up, the other is alone.
    for (const end of await Promise.all([member(), member()])) expect(end).toMatch(/^(finished|RESTART_LIMIT)/);
  });
});

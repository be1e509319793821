import { expect, it } from 'vitest';
import { JOB_PLAN } from '../../../actors/contracts/job-plan.ts';
import { JobActor } from '../../../actors/job/job.ts';
import { ClusterHost } from '../../../src/cluster/member/cluster-host.ts';
import { from, memoryStore, sequence } from '../../../src/index.ts';
import { settingsOf } from '../../../src/stream/run-options.ts';
import { until } from '../../support/until.ts';

it.each([
  [1000, 'RESTART_LIMIT'],
  [200_000, 'stopped'],
])('ends a job whose reader is lost every %i ms, and commits nothing, as %s', async (lifeMs, outcome) => {
  let nowMs = 0;
  const items = [];
  let host;
  const job = new JobActor({
    ...settingsOf({ restart: { attempts: 2, delay: 0 } }),
    loadPlan: async () => from(sequence(1, 2)).forEachBatch(() => undefined)[JOB_PLAN],
    loadStore: async () => memoryStore(),
    createHost: async (runtime) =>
      (host = new ClusterHost(runtime, {
        queue: { add: async (item) => void items.push(item) },
        roster: { members: () => [{ id: 'member', threads: 1 }] },
        clock: { elapsedMs: () => nowMs, setTimer: () => () => {} },
        send() {},
        epochBegan() {},
        lostReaderOn() {},
      })),
  });
  job.start();
  const ended = job.done.then(
    ({ status }) => status,
    ({ code }) => code,
  );
  for (let losses = 0; losses < 3; losses++) {
    await until(() => items.length > losses);
    host.offered('member', items[losses].address);
    nowMs += lifeMs;
    host.offered('another', items[losses].address);
  }
  await until(() => items.length > 3 || job.status().state === 'failed');
  job.stop();
  expect(await ended).toBe(outcome);
});

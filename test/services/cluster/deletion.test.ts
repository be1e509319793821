import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { clusterSettingsOf } from '../../../src/cluster/cluster-options.ts';
import { Connection } from '../../../src/cluster/nats/connection.ts';
import { Names } from '../../../src/cluster/nats/names.ts';
import { startNats } from '../../servers/nats.ts';
import { jsonLinesOf, numbered, workspace } from '../../src/cli/command.ts';
import { clusterJob, eventually } from './members.ts';

const QUICK = ['--checkpoint-interval', '200ms', '--lease', '1s'];

let nats, connection, streams;
beforeAll(async () => {
  nats = await startNats();
  connection = await Connection.open(clusterSettingsOf({ servers: nats.url }));
  streams = connection.clients.manager.streams;
}, 300_000);
afterAll(async () => {
  await connection?.close();
  await nats?.stop();
});

describe('under a running job', { timeout: 120_000 }, () => {
  it.each(['purge', 'delete'])(
    'a %s of the state fails the job, even an idle one, and repeats nothing',
    async (how) => {
      const space = workspace({ 'in/a.jsonl': jsonLinesOf(numbered(10)) });
      const { child, ended } = space.start([
        'copy',
        'in',
        'out',
        '--watch',
        '--name',
        how,
        '--cluster',
        nats.url,
        ...QUICK,
      ]);
      await eventually(() => space.records('out').length === 10);
      await streams[how](new Names(how).stateStream);
      await eventually(() => child.exitCode !== null);
      expect(await ended).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('was deleted while the job ran'),
      });
      expect(space.records('out')).toEqual(numbered(10));
    },
  );

  it('the loss of the server for two minutes fails the coordinator too, though it stores nothing', async () => {
    const server = await startNats();
    onTestFinished(() => server.stop());
    const job = clusterJob(server.url, { flags: ['--checkpoint-interval', '1h', '--lease', '1s'] });
    job.write(
      'haste.cjs',
      `const now = performance.now.bind(performance);
       process.on('SIGUSR2', () => (performance.now = () => now() * 30));`,
    );
    const member = job.join({ env: { NODE_OPTIONS: '-r ./haste.cjs' } });
    const { child, ended } = member;
    await job.spreadOver([member]);
    await server.kill();
    child.kill('SIGUSR2');
    await eventually(() => child.exitCode !== null);
    expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining('Cannot read the state on NATS') });
  });

  it('the work is made again if it was deleted, so that a coordinator has a successor', async () => {
    const job = clusterJob(nats.url, { flags: QUICK });
    const { coordinator, others } = await job.spreadOver([job.join(), job.join()]);
    await streams.delete(new Names(job.name).workStream);
    coordinator.kill();
    await job.spreadOver(others);
    await job.expectExactEnd(others);
  });
});

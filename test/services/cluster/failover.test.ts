import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Names } from '../../../src/cluster/nats/names.ts';
import { startNatsCluster } from '../../servers/nats.ts';
import { clusterJob, eventually, relayTo } from './members.ts';

/** The promise that docs/cluster.md makes for the default lease and checkpoint interval. */
const RECOVERY_LIMIT_MS = 10_000;
const QUICK = ['--checkpoint-interval', '300ms', '--lease', '2s'];

let nats;
beforeAll(async () => void (nats = await startNatsCluster()), 300_000);
afterAll(() => nats?.stop());

async function threeMembers(flags = QUICK, ways = [nats.url, nats.url, nats.url]) {
  const job = clusterJob(nats.url, { flags });
  const members = ways.map((through) => job.join({ through }));
  const roles = await job.spreadOver(members);
  if (flags === QUICK) await job.flows();
  return { job, members, ...roles };
}

describe('three members on three NATS servers', { timeout: 180_000 }, () => {
  it("go on within ten seconds of the SIGKILL of a reader's member, and then of the coordinator's", async () => {
    const { job, coordinator, others } = await threeMembers([]);
    await job.flows();
    others[0].kill();
    expect(await job.flows()).toBeLessThan(RECOVERY_LIMIT_MS);
    expect(coordinator.printed.stderr).toMatch(
      /Restarting reader \d: The member that ran the reader stopped answering/,
    );
    expect(coordinator.printed.stderr).not.toContain('Restarting the job');
    coordinator.kill();
    expect(await job.flows()).toBeLessThan(RECOVERY_LIMIT_MS);
    expect(others[1].printed.stderr).toContain('Restarting the job: The member that coordinated');
    await job.expectExactEnd([others[1]]);
  });

  it('go on after the SIGKILL of all', async () => {
    const { job, members } = await threeMembers();
    for (const member of members) member.kill();
    const successors = [job.join(), job.join(), job.join()];
    await job.spreadOver(successors);
    await job.flows();
    await job.expectExactEnd(successors);
  });

  it.each(['reader', 'coordinator'])("take back a %s's member that was frozen past its lease", async (role) => {
    const { job, members, coordinator, others } = await threeMembers();
    const frozen = role === 'reader' ? others[0] : coordinator;
    frozen.kill('SIGSTOP');
    await job.flows();
    frozen.kill('SIGCONT');
    await job.spreadOver(members);
    await job.flows();
    await job.expectExactEnd(members);
  });

  it.each(['reader', 'coordinator'])("take back a %s's member that was cut off from NATS", async (role) => {
    const relays = await Promise.all(nats.nodes.map(({ port }) => relayTo(port)));
    const { job, members, coordinator, others } = await threeMembers(
      QUICK,
      relays.map(({ url }) => url),
    );
    const relay = relays[members.indexOf(role === 'reader' ? others[0] : coordinator)];
    relay.cut();
    await job.flows();
    relay.mend();
    await job.spreadOver(members);
    await job.flows();
    await job.expectExactEnd(members);
  });

  it('let a member that slept through the end of the job exit with 0', async () => {
    const { job, members, coordinator, others } = await threeMembers();
    coordinator.kill('SIGSTOP');
    const end = job.endInput();
    await job.expectExactEnd(others, end);
    coordinator.kill('SIGCONT');
    await job.expectExactEnd(members, end);
  });

  it("go on when NATS's leader is killed, for the state and for the work in turn", async () => {
    const { job, members } = await threeMembers();
    const { stateStream, workStream } = new Names(job.name);
    for (const stream of [stateStream, workStream]) {
      const leader = await eventually(async () => {
        const { account_details } = await nats.nodes[0].report('?streams=true&consumers=true');
        const detail = account_details?.[0].stream_detail?.find(({ name }) => name === stream);
        const { cluster } = detail?.consumer_detail?.find(({ name }) => name === 'coordinator') ?? detail ?? {};
        return nats.nodes.find(({ name }) => name === cluster?.leader);
      });
      await leader.kill();
      await job.flows();
      await leader.revive();
      await nats.whole();
    }
    await job.expectExactEnd(members);
  });

  it('fail only the attempt whose mail has a gap', async () => {
    const job = clusterJob(nats.url, { flags: ['--checkpoint-interval', '300ms'] });
    const coordinator = job.join();
    await job.spreadOver([coordinator]);
    const relay = await relayTo(nats.nodes[0].port);
    const members = [coordinator, job.join({ through: relay.url })];
    await job.spreadOver(members);
    for (const [gaps, lost] of ['checkpoint.barrier', 'reader.acknowledged'].entries()) {
      await job.flows();
      await relay.loseNext(lost);
      await eventually(() => coordinator.printed.stderr.match(/Restarting reader \d: Mail between/g)?.length > gaps);
      await job.spreadOver(members);
    }
    await job.expectExactEnd(members);
    expect(coordinator.printed.stderr).not.toContain('Restarting the job');
  });

  it('hand their work over at SIGTERM, one by one, without a restart', async () => {
    const { job, coordinator, others } = await threeMembers(['--checkpoint-interval', '1h']);
    for (const [leaver, ...rest] of [
      [others[0], coordinator, others[1]],
      [coordinator, others[1]],
    ]) {
      leaver.kill('SIGTERM');
      const { status, stdout } = await leaver.ended;
      expect({ exit: status, ...JSON.parse(stdout) }).toMatchObject({ exit: 0, status: 'stopped', restarts: 0 });
      await job.spreadOver(rest);
      // Only the checkpoint that the leaving caused can have committed these.
      expect(job.records('out').some(({ pid }) => pid === leaver.pid)).toBe(true);
    }
    await job.expectExactEnd([others[1]]);
    expect(JSON.parse((await others[1].ended).stdout).restarts).toBe(0);
  });

  it('all stop at SIGTERM, and go on later', async () => {
    const { job, members } = await threeMembers();
    for (const member of members) member.kill('SIGTERM');
    for (const { ended } of members) expect(await ended).toMatchObject({ status: 0 });
    await job.expectExactEnd([job.join()]);
  });
});

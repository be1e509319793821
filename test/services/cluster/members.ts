import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, vi } from 'vitest';
import { clusterSettingsOf } from '../../../src/cluster/cluster-options.ts';
import { readLatest } from '../../../src/cluster/state/nats-store.ts';
import { project } from '../../src/cli/command.ts';

export const SPLITS = ['a', 'b', 'c', 'd', 'e', 'f'];

/** Each split has a record for every millisecond since `startMs`, until the file `end` says how many there are. */
const tickingJob = (startMs, transform) => `
import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { defineSource, FatalError, from } from 'headwater';
import { fileSink } from 'headwater/files';

const source = defineSource({
  endless: true,
  assigner: 'round-robin',
  discover: () => ${JSON.stringify(SPLITS)}.map((id) => ({ id, at: 0 })),
  async *read({ id, at }, { signal }) {
    for (;;) {
      await delay(20, undefined, { signal });
      const end = existsSync('end') ? Number(readFileSync('end', 'utf8')) : Infinity;
      const count = Math.max(0, Math.min(Date.now() - ${startMs}, end + 1) - at);
      const records = Array.from({ length: count }, (_, i) => ({ id, n: at + i, pid: process.pid, isEnd: at + i === end }));
      at += count;
      yield { records, resume: { id, at } };
    }
  },
});
export default from(source, { endWhen: ({ isEnd }) => isEnd }).map(${transform}).to(fileSink('out'));
`;

export function eventually(condition) {
  return vi.waitUntil(condition, { interval: 100, timeout: 60_000 });
}

/** A job of its own name on the servers, whose members are real processes of the command. */
export function clusterJob(url, { transform = '(record) => record', flags = [] } = {}) {
  const [name, startMs] = [`job.${randomUUID()}`, Date.now()];
  const space = project({ 'job.mjs': tickingJob(startMs, transform) });
  const members = async () => (await readLatest(clusterSettingsOf({ servers: url }), name)).members;

  function join({ through = url, more = [], module = 'job.mjs', env = {} } = {}) {
    const member = space.start(['run', module, '--name', name, '--cluster', through, '--json', ...flags, ...more], {
      env,
    });
    return { ...member, pid: member.child.pid, kill: (signal = 'SIGKILL') => member.child.kill(signal) };
  }

  /** Waits until exactly these members are there, each with so many readers, and gives them by role. */
  async function spreadOver(processes, readers = processes.map(() => 1)) {
    let seen;
    await eventually(async () => {
      const dead = processes.find(({ child }) => child.exitCode !== null);
      if (dead) throw new Error(`A member has exited: ${dead.printed.stderr}`);
      seen = await members();
      const held = processes.map(({ pid }) => seen.find((member) => member.pid === pid)?.readers.length);
      return seen.length === processes.length && `${held}` === `${readers}`;
    }).catch((error) => {
      const printed = processes.map((member) => member.printed.stderr);
      throw new Error(`${error.message}\n${JSON.stringify(seen)}\n${printed.join('\n')}`);
    });
    const coordinator = processes.find(({ pid }) => seen.find((member) => member.pid === pid).isCoordinator);
    return { coordinator, others: processes.filter((member) => member !== coordinator) };
  }

  /** Resolves once every split has committed a record from after this call, with the time that it took. */
  async function flows() {
    const sinceMs = Date.now();
    await eventually(() => {
      const fresh = new Set(space.records('out').flatMap(({ id, n }) => (n > sinceMs - startMs ? [id] : [])));
      return fresh.size === SPLITS.length;
    });
    return Date.now() - sinceMs;
  }

  /** Ends the input a little ahead of what any reader can have read. */
  function endInput() {
    const end = Date.now() - startMs + 1000;
    space.write('end.draft', String(end));
    renameSync(space.pathOf('end.draft'), space.pathOf('end'));
    return end;
  }

  async function expectExactEnd(processes, end = endInput()) {
    for (const { status, stdout, stderr } of await Promise.all(processes.map(({ ended }) => ended))) {
      expect(status, stderr).toBe(0);
      expect(JSON.parse(stdout).status).toBe('finished');
    }
    const records = space.records('out');
    for (const split of SPLITS) {
      const numbers = records.filter(({ id }) => id === split).map(({ n }) => n);
      expect({ split, count: numbers.length, firstWrong: numbers.findIndex((n, i) => n !== i) }).toEqual({
        split,
        count: end,
        firstWrong: -1,
      });
    }
  }

  return { ...space, name, join, members, spreadOver, flows, endInput, expectExactEnd };
}

/** A loopback relay to a server, which can swallow all that passes. */
export async function relayTo(port) {
  const sockets = new Set();
  let isCut = false;
  let swallows = () => false;
  const server = createServer((client) => {
    const upstream = connect(port, '127.0.0.1');
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from);
      from.on('data', (bytes) => isCut || swallows(bytes) || to.write(bytes));
      from.on('error', () => undefined).on('close', () => (sockets.delete(from), to.destroy()));
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const reset = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => (reset(), void server.close()));
  return {
    url: `nats://127.0.0.1:${server.address().port}`,
    cut: () => (isCut = true),
    mend: () => ((isCut = false), reset()),
    /** Loses the next bytes that hold the text, and the connection with them. */
    loseNext: (text) =>
      new Promise((resolve) => {
        swallows = (bytes) => bytes.includes(text) && ((swallows = () => false), reset(), resolve(), true);
      }),
  };
}

import { describe, expect, it } from 'vitest';
import { clusterSettingsOf } from '../../../src/cluster/cluster-options.ts';
import { natsCluster } from '../../../src/cluster/index.ts';
import { Names } from '../../../src/cluster/nats/names.ts';
import { from, sequence, start } from '../../../src/index.ts';
import { workspace } from '../cli/command.ts';

const servers = 'nats://127.0.0.1:1';

describe('natsCluster', () => {
  it('takes several servers in one text, with a login and TLS from any', () => {
    expect(clusterSettingsOf({ servers: 'tls://ann:a,b%40c@one, two:4223,nats://[::1]' })).toMatchObject({
      addresses: ['one:4222', 'two:4223', '[::1]:4222'],
      login: { user: 'ann', pass: 'a,b@c' },
      tls: {},
    });
  });

  it.each([
    [{}, 'needs servers'],
    [{ servers: 'http://host' }, "'http://host' is not the address of a NATS server"],
    [{ servers: 'nats://ann:se/cret@host' }, "'nats://host' is not the address"],
    [{ servers, lease: '10ms' }, "lease must be '1s' or longer"],
    [{ servers, credentials: './user.creds' }, 'not a path'],
    [{ servers, tls: { caFile: 'ca.pem' } }, "tls has no option 'caFile'"],
  ])('refuses %j', (options, words) => {
    expect(() => natsCluster(options)).toThrow(words);
  });

  it('is refused without a name or a module, and beside a state', () => {
    const [cluster, module] = [natsCluster({ servers }), new URL('file:///job.js')];
    const job = from(sequence(1, 2)).forEachBatch(() => undefined);
    expect(() => start(module, { cluster })).toThrow('needs a name');
    expect(() => start(job, { cluster, name: 'job' })).toThrow('Each member of a cluster imports the job');
    expect(() => start(module, { cluster, state: 'state' })).toThrow('Leave out state');
    expect(() => start(module, { cluster: servers })).toThrow('made by natsCluster');
  });

  it('keeps any name within one token of a subject, and states where they were', () => {
    expect(new Names('a.> *\r\nPUB').subject('mail', 'all')).toMatch(/^headwater\.a-PUB-[\da-f]{12}\.mail\.all$/);
    expect(new Names('orders').stateStream).toBe('headwater-state-orders-1c168adb00d2');
  });
});

it.each([
  [['out', '--cluster', servers, '--state', 'state'], 'Leave out --state'],
  [['out', '--state', servers], 'with --cluster, not --state'],
  [['-', '--cluster', servers], 'do not share a standard output'],
  [['out', '--lease', '5s'], '--lease needs --cluster'],
  [['out', '--faults'], '--faults needs --ui'],
])('copy in.csv %j is a wrong call', async (args, words) => {
  const space = workspace({ 'in.csv': 'id\n1\n' });
  expect(await space.run('copy', 'in.csv', ...args)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(words),
  });
});

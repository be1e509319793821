import { randomBytes, randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { clusterSettingsOf } from '../../../src/cluster/cluster-options.ts';
import { Connection } from '../../../src/cluster/nats/connection.ts';
import { Names } from '../../../src/cluster/nats/names.ts';
import { discardState, natsStore } from '../../../src/cluster/state/nats-store.ts';
import { StateStream } from '../../../src/cluster/state/state-stream.ts';
import { StreamSession } from '../../../src/cluster/state/stream-session.ts';
import { startNatsCluster } from '../../servers/nats.ts';
import { entry, visit } from '../../src/stores/entries.ts';
import { fencingContract, storeContract } from '../../src/stores/store-contract.ts';
import { relayTo } from './members.ts';

let nats, settings, connection;
beforeAll(async () => {
  nats = await startNatsCluster();
  settings = clusterSettingsOf({ servers: nats.url });
  connection = await Connection.open(settings);
}, 300_000);
afterAll(async () => {
  await connection?.close();
  await nats?.stop();
});

const large = (revision) => ({ revision, bytes: new Uint8Array(randomBytes(2_500_000)) });

function newState() {
  const names = new Names(randomUUID());
  const { streams, manager } = connection.clients;
  return {
    names,
    store: natsStore(settings, names.job),
    overwrite: (subject, data) => streams.publish(names.subject('state', subject), data),
    info: () => manager.streams.info(names.stateStream),
  };
}

describe('the state on NATS', () => {
  storeContract(() => newState().store);

  // A coordinator's session holds no lock, only a lease that it may have lost.
  fencingContract(() => {
    const { names, store } = newState();
    const stream = new StateStream(connection, names);
    const old = { open: () => stream.ensure().then(() => new StreamSession(stream)) };
    return { old, successor: store, freeze() {}, thaw() {} };
  });

  it('keeps a checkpoint of several messages on three servers, and only the latest', async () => {
    const { store, info } = newState();
    const last = large(3);
    await visit(store, large(1), large(2), last);
    expect(Buffer.compare((await visit(store)).latest.bytes, last.bytes)).toBe(0);
    expect((await info()).state.bytes).toBeLessThan(2_600_000);
    await visit(store, entry(4));
    expect(await info()).toMatchObject({ config: { num_replicas: 3, storage: 'file' }, state: { messages: 2 } });
  });

  it('stores a write once whose answer was lost', async () => {
    const { names, store } = newState();
    const relay = await relayTo(nats.nodes[0].port);
    const session = await natsStore(clusterSettingsOf({ servers: relay.url }), names.job).open();
    onTestFinished(() => session.close());
    await session.write((await session.claim()).epoch, entry(1));
    const lost = relay.loseNext('"seq"');
    await Promise.all([session.write(1, entry(2)), lost]);
    await session.close();
    expect((await visit(store)).latest).toEqual(entry(2));
  });

  it.each([
    ['part.1.1.2', 'other bytes', 'STATE_DAMAGED'],
    ['head', 'not a head', 'STATE_DAMAGED'],
    ['head', '{"format":2}\n', 'STATE_TOO_NEW'],
  ])('refuses a state whose %s is %j, until it is discarded', async (subject, data, code) => {
    const { names, store, overwrite } = newState();
    await visit(store, large(1));
    await overwrite(subject, data);
    await expect(visit(store)).rejects.toMatchObject({ code });
    await discardState(settings, names.job);
    const { epoch, latest } = await visit(store);
    expect([epoch > 2, latest]).toEqual([true, undefined]);
  });
});

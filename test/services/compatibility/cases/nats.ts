import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { natsCluster } from '../../../../src/cluster/index.ts';
import { bytesOf, readTree, storedBytes, writeTree } from '../../../compatibility/cases/file-tree.ts';
import { idsInOutput } from '../../../compatibility/cases/files.ts';
import { startNats } from '../../../servers/nats.ts';

async function managing(server, use) {
  const connection = await connect({ servers: server.url });
  return use(await jetstreamManager(connection)).finally(() => connection.close());
}

async function stateStreamOf(manager, name) {
  const all = await manager.streams.list().next();
  const { config, state } = all.find(({ config }) => config.name.startsWith(`headwater-state-${name}-`));
  const messages = [];
  for (let seq = state.first_seq; seq <= state.last_seq; seq++) {
    const message = await manager.streams.getMessage(config.name, { seq });
    if (message) messages.push({ subject: message.subject, data: storedBytes(Buffer.from(message.data)) });
  }
  const { subjects, storage, max_msgs_per_subject } = config;
  return { stream: { name: config.name, subjects, storage, max_msgs_per_subject }, messages };
}

async function publish(manager, { stream, messages }) {
  await manager.streams.add(stream);
  for (const { subject, data } of messages) await manager.jetstream().publish(subject, bytesOf(data));
}

const inCluster =
  (name) =>
  ({ directory, server }) => ({
    module: new URL('numbers-job.js', import.meta.url),
    options: { cluster: natsCluster({ servers: server.url, name }), params: { output: directory } },
    output: () => idsInOutput(readTree(directory)),
    save: () =>
      managing(server, async (manager) => ({ ...(await stateStreamOf(manager, name)), output: readTree(directory) })),
    restore: (kept) =>
      managing(server, async (manager) => {
        // The streams of another version's fixture have the same names.
        for await (const stream of manager.streams.names()) await manager.streams.delete(stream);
        await publish(manager, kept);
        writeTree(directory, kept.output);
      }),
  });

export const NATS = { cases: { 'nats-store': inCluster('numbers') }, startServer: startNats };

/** The head's message has room for 300 bytes of a checkpoint, so the rest is a part of its own. */
export const NATS_WITH_SMALL_MESSAGES = {
  cases: { 'nats-store-in-parts': inCluster('parts') },
  startServer: () => startNats({ settings: `max_payload: ${17 * 1024 + 300}` }),
};

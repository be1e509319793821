import { promisify } from 'node:util';
import { Connection, metadataV12 } from '@platformatic/kafka';
import { from } from '../../../../src/index.ts';
import { kafkaSource } from '../../../../src/connectors/kafka/index.ts';
import { range } from '../../../compatibility/cases/case.ts';

/** The first partition is short, so that it finishes first. */
const PARTITIONS = [range(0, 2), range(2, 14), range(16, 14)];
let topicsMade = 0;

/** By callbacks, since the client's promises need Node 22. */
async function topicIdOf({ brokers }, topic) {
  const [host, port] = [brokers].flat()[0].split(':');
  const connection = new Connection('fixtures');
  await promisify(connection.connect).call(connection, host, Number(port));
  try {
    return (await promisify(metadataV12.api)(connection, [topic], false, false)).topics[0].topicId;
  } finally {
    await promisify(connection.close).call(connection);
  }
}

async function fill(server, topic) {
  await server.createTopic(topic, { partitions: PARTITIONS.length });
  await server.send(
    topic,
    PARTITIONS.flatMap((ids, partition) => ids.map((id) => ({ partition, value: String(id) }))),
  );
  return { topic, topicId: await topicIdOf(server, topic) };
}

export const KAFKA_CASES = {
  kafka({ server }) {
    const topic = `numbers${topicsMade++}`;
    let topicId;
    return {
      prepare: async () => ({ topicId } = await fill(server, topic)),
      restore: () => fill(server, topic),
      stream: (options) =>
        from(kafkaSource({ brokers: server.brokers, topics: [topic], stop: 'latest' }), options).map(({ value }) =>
          Number(value.toString()),
        ),
      diesAtCommit: 3,
      hide: (text) => text.replaceAll(topicId, '{{topicId}}').replaceAll(topic, '{{topic}}'),
    };
  },
};

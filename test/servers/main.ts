// `npm run services [NAME...]`: the servers of the tests, for a person who wants to try things on them.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';

const TOPIC = 'orders';
const BUCKET = 'lake';
const ORDERS = [1, 2, 3].map((id) => ({ id, total: id * 10 }));
const AWS = {
  AWS_REGION: 'us-east-1',
  AWS_ACCESS_KEY_ID: 'made-up-id',
  AWS_SECRET_ACCESS_KEY: 'made-up-secret',
  AWS_EC2_METADATA_DISABLED: 'true',
};
const awsOptions = (endpoint) => ({
  endpoint,
  region: AWS.AWS_REGION,
  credentials: { accessKeyId: AWS.AWS_ACCESS_KEY_ID, secretAccessKey: AWS.AWS_SECRET_ACCESS_KEY },
});

/** `prepare` puts something there to try, and says how. */
const SERVICES = {
  kafka: {
    port: 9092,
    start: async (options) => (await import('./kafka.ts')).startKafka(options),
    async prepare(kafka) {
      await kafka.createTopic(TOPIC, { partitions: 2 });
      await kafka.send(
        TOPIC,
        ORDERS.map((order) => ({ key: String(order.id), value: JSON.stringify(order) })),
      );
      return { holds: `the topic ${TOPIC}`, command: `copy kafka://${kafka.address}/${TOPIC} -` };
    },
  },
  kinesis: {
    port: 4567,
    start: async (options) => (await import('./kinesis.ts')).startKinesis(options),
    async prepare({ endpoint }) {
      const { Kinesis } = await import('@aws-sdk/client-kinesis');
      const { NodeHttpHandler } = await import('@smithy/node-http-handler');
      const client = new Kinesis({ ...awsOptions(endpoint), requestHandler: new NodeHttpHandler() });
      await client.createStream({ StreamName: TOPIC, ShardCount: 2 });
      while ((await client.listShards({ StreamName: TOPIC })).Shards.length === 0) await delay(10);
      const Records = ORDERS.map((order) => ({
        PartitionKey: String(order.id),
        Data: Buffer.from(JSON.stringify(order)),
      }));
      await client.putRecords({ StreamName: TOPIC, Records });
      client.destroy();
      const env = { ...AWS, AWS_ENDPOINT_URL_KINESIS: endpoint };
      return { holds: `the stream ${TOPIC}`, command: `copy kinesis://${TOPIC} -`, env };
    },
  },
  s3: {
    port: 9000,
    start: async (options) => (await import('./s3.ts')).startS3(options),
    async prepare({ endpoint }) {
      const { S3 } = await import('@aws-sdk/client-s3');
      const client = new S3({ ...awsOptions(endpoint), forcePathStyle: true });
      await client.createBucket({ Bucket: BUCKET });
      const Body = ORDERS.map((order) => `${JSON.stringify(order)}\n`).join('');
      await client.putObject({ Bucket: BUCKET, Key: 'in/orders.jsonl', Body });
      client.destroy();
      const env = { ...AWS, AWS_ENDPOINT_URL_S3: endpoint };
      return { holds: `the bucket ${BUCKET}`, command: `copy s3://${BUCKET}/in/ -`, env };
    },
  },
  postgres: {
    port: 5432,
    start: async (options) => (await import('./postgres.ts')).startPostgres(options),
    async prepare({ url }) {
      const { default: pg } = await import('pg');
      const client = new pg.Client(url);
      await client.connect();
      await client.query('create table orders (id bigint primary key, total numeric)').finally(() => client.end());
      return { holds: 'the table orders (id, total)', command: `copy FROM ${url} --table orders` };
    },
  },
  nats: {
    port: 4222,
    start: async (options) => (await import('./nats.ts')).startNats(options),
    prepare: ({ url }) => ({ holds: 'JetStream', command: `run JOB --cluster ${url}` }),
  },
};

/** `NAME`, or `NAME:PORT`. */
function choiceOf(argument) {
  const [, name, port] = /^(\w+)(?::([1-9]\d{0,4}))?$/.exec(argument) ?? [];
  if (Object.hasOwn(SERVICES, name)) return { name, ...SERVICES[name], ...(port && { port: Number(port) }) };
  console.error(`Usage: npm run services [NAME[:PORT]...], where NAME is one of ${Object.keys(SERVICES).join(', ')}.`);
  process.exit(2);
}

/** A launcher takes whatever listens on the port for its own server, and `prepare` would then write to a stranger's. */
async function checkIsFree({ name, port }) {
  const probe = createServer().listen(port, '127.0.0.1');
  await once(probe, 'listening').catch(({ code }) => {
    throw new Error(`Cannot listen on port ${port} (${code}). Free it, or name another: npm run services ${name}:PORT`);
  });
  await new Promise((resolve) => probe.close(resolve));
}

const servers = [];
let stopping;
function stopAll(status) {
  stopping ??= Promise.allSettled(servers.map((server) => server.stop())).then(() => process.exit(status));
}
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stopAll(0));

Object.assign(process.env, AWS, { AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' });
const chosen = (process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SERVICES)).map(choiceOf);
try {
  for (const service of chosen) await checkIsFree(service);
  console.log('Starting. A server is installed the first time, which can take minutes.\n');
  const guides = [];
  for (const { name, port, start, prepare } of chosen) {
    servers.push(await start({ port }));
    guides.push(await prepare(servers.at(-1)));
    console.log(`  ${name.padEnd(9)} 127.0.0.1:${port}, with ${guides.at(-1).holds}`);
  }
  console.log('\nIn another terminal, in this directory:\n');
  const env = Object.assign({}, ...guides.map((guide) => guide.env));
  for (const [name, value] of Object.entries(env)) console.log(`  export ${name}=${value}`);
  for (const { command } of guides) console.log(`  node dist/src/cli/main.js ${command}`);
  console.log('\nCtrl-C stops the servers and deletes their data.');
} catch (error) {
  if (!stopping) console.error(`error: ${error.message}`);
  stopAll(1);
}

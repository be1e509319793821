import { createHash, randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { kafkaDriver } from './kafka-driver.ts';
import { execute, freePort, installed, launchServer } from './launching.ts';

const [POM, ...PROGRAMS] = ['pom.xml', 'Broker.java', 'Driver.java'].map((name) =>
  join(import.meta.dirname, 'kafka', name),
);
const COPY_JARS = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';
const SMALL_JVM = ['-Xmx384m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData'];
const LOGGING = ['defaultLogLevel=warn', 'log.kafka.server.KafkaRaftServer=info'].map(
  (setting) => `-Dorg.slf4j.simpleLogger.${setting}`,
);
const USER = { username: 'reader', password: 'opensesame' };
const STORE_PASSWORD = 'for-tests';
const SECURITY = 'org.apache.kafka.common.security';

function digestOf(paths) {
  return paths
    .reduce((hash, path) => hash.update(readFileSync(path)), createHash('sha256'))
    .digest('hex')
    .slice(0, 8);
}

async function install() {
  const jars = await installed(`kafka-${digestOf([POM])}`, (directory) =>
    execute('mvn', ['-B', '-q', '-f', POM, COPY_JARS, `-DoutputDirectory=${directory}`]),
  );
  const own = await installed(`kafka-programs-${digestOf([POM, ...PROGRAMS])}`, async (directory) => {
    await execute('javac', ['-proc:none', '-cp', join(jars, '*'), '-d', directory, ...PROGRAMS]);
    const store = ['-keystore', join(directory, 'keys.p12'), '-storepass', STORE_PASSWORD, '-alias', 'kafka'];
    const subject = ['-dname', 'CN=kafka', '-ext', 'san=ip:127.0.0.1', '-validity', '36500'];
    await execute('keytool', ['-genkeypair', '-keyalg', 'EC', ...subject, ...store]);
    await execute('keytool', ['-exportcert', '-rfc', '-file', join(directory, 'ca.pem'), ...store]);
  });
  return { own, java: [...SMALL_JVM, ...LOGGING, '-cp', [own, join(jars, '*')].join(delimiter)] };
}

function securitySettings(keys) {
  const logins = {
    plain: `plain.PlainLoginModule required user_${USER.username}="${USER.password}"`,
    'scram-sha-256': 'scram.ScramLoginModule required',
    'scram-sha-512': 'scram.ScramLoginModule required',
    oauthbearer: 'oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker"',
  };
  const settings = {
    'sasl.enabled.mechanisms': Object.keys(logins).join(',').toUpperCase(),
    'listener.name.sasl_plaintext.sasl.enabled.mechanisms': 'PLAIN',
    'listener.name.sasl_plaintext.plain.sasl.jaas.config': `${SECURITY}.${logins.plain};`,
    'listener.name.ssl.ssl.client.auth': 'required',
    'connections.max.reauth.ms': 2000,
  };
  for (const [mechanism, login] of Object.entries(logins)) {
    settings[`listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`] = `${SECURITY}.${login};`;
  }
  for (const store of ['keystore', 'truststore']) {
    Object.assign(settings, { [`ssl.${store}.location`]: keys, [`ssl.${store}.password`]: STORE_PASSWORD });
  }
  return settings;
}

const SETTINGS = {
  'controller.listener.names': 'CONTROLLER',
  'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
  'allow.everyone.if.no.acl.found': true,
  'auto.leader.rebalance.enable': false,
  'offsets.topic.replication.factor': 1,
  'offsets.topic.num.partitions': 1,
  'transaction.state.log.replication.factor': 1,
  'transaction.state.log.min.isr': 1,
  'transaction.state.log.num.partitions': 1,
  'group.initial.rebalance.delay.ms': 0,
  // A killed broker can register again only once its session has run out.
  'broker.session.timeout.ms': 5000,
  'broker.heartbeat.interval.ms': 500,
  'log.retention.ms': -1,
  'log.cleaner.backoff.ms': 200,
  'log.cleaner.dedupe.buffer.size': 4 << 20,
  'log.index.size.max.bytes': 1 << 20,
  'message.max.bytes': 32 << 20,
  'quota.window.num': 2,
  'num.network.threads': 1,
  'num.io.threads': 2,
};

/**
 * Apache Kafka in KRaft mode, on loopback. It needs Java 17 and Maven.
 * Gives `address` (host:port), `brokers`, `restart()`, `addBroker()`, `stop()` and the commands of kafka-driver.ts.
 * With `secure`, it also gives `secure`: listeners for TLS and SASL, and the credentials for them.
 */
export async function startKafka({ port, secure = false } = {}) {
  const { own, java } = await install();
  const root = mkdtempSync(join(tmpdir(), 'headwater-kafka-'));
  const removeRoot = () => rmSync(root, { recursive: true, force: true, maxRetries: 5 });
  process.on('exit', removeRoot);
  const clusterId = randomBytes(16).toString('base64url');
  const freeAddress = async () => `127.0.0.1:${await freePort()}`;
  const controller = await freeAddress();
  const nodes = [];

  async function startNode(listeners, ownSettings, formatting = []) {
    const id = nodes.length + 1;
    const [file, directory] = [join(root, `${id}.properties`), join(root, `data-${id}`)];
    const settings = {
      ...SETTINGS,
      'node.id': id,
      'log.dirs': directory,
      'controller.quorum.voters': `1@${controller}`,
      listeners: Object.entries(listeners).map(([name, address]) => `${name}://${address}`),
      'listener.security.protocol.map': ['PLAINTEXT', 'SSL', 'SASL_PLAINTEXT', 'SASL_SSL']
        .map((name) => `${name}:${name}`)
        .concat('CONTROLLER:PLAINTEXT'),
      ...ownSettings,
    };
    const lines = Object.entries(settings).map(([name, value]) => `${name}=${value}\n`);
    writeFileSync(file, lines.join(''));
    const format = ['format', `--cluster-id=${clusterId}`, '--config', file, ...formatting];
    let server;
    const node = {
      address: listeners.PLAINTEXT,
      directory,
      halt: (signal) => server?.stop(signal),
      async resume() {
        const args = [...java, `-Djava.io.tmpdir=${root}`, 'Broker', file, directory, ...format];
        server = await launchServer('java', args, { port: Number(node.address.split(':')[1]) });
        for (
          const deadline = Date.now() + 120_000;
          !server.output().includes('Kafka Server started');
          await delay(20)
        ) {
          if (server.child.exitCode === null && Date.now() < deadline) continue;
          throw new Error(`Kafka did not start:\n${server.output()}`);
        }
      },
      async restart(signal) {
        await node.halt(signal);
        await node.resume();
      },
    };
    nodes.push(node);
    await node.resume();
    return node;
  }

  const address = port ? `127.0.0.1:${port}` : await freeAddress();
  const driver = kafkaDriver([...java, `-Djava.io.tmpdir=${root}`, 'Driver', address]);
  async function stop() {
    await Promise.all([driver.stop(), ...nodes.map((node) => node.halt())]);
    process.off('exit', removeRoot);
    removeRoot();
  }

  const keys = join(own, 'keys.p12');
  const listeners = { PLAINTEXT: address, CONTROLLER: controller };
  if (secure) for (const name of ['SSL', 'SASL_PLAINTEXT', 'SASL_SSL']) listeners[name] = await freeAddress();
  const first = await startNode(
    listeners,
    { 'process.roles': 'broker,controller', ...(secure && securitySettings(keys)) },
    [256, 512].flatMap((bits) => [
      '--add-scram',
      `SCRAM-SHA-${bits}=[name=${USER.username},password=${USER.password}]`,
    ]),
  ).catch(async (error) => {
    await stop();
    throw error;
  });

  return {
    ...driver,
    address,
    brokers: [address],
    port: Number(address.split(':')[1]),
    secure: secure && {
      ...USER,
      mutualTls: listeners.SSL,
      sasl: listeners.SASL_PLAINTEXT,
      saslOverTls: listeners.SASL_SSL,
      ca: readFileSync(join(own, 'ca.pem'), 'utf8'),
      pfx: readFileSync(keys),
      passphrase: STORE_PASSWORD,
    },
    /** With SIGKILL, unless another signal is given. */
    restart: first.restart,
    addBroker: async () => startNode({ PLAINTEXT: await freeAddress() }, { 'process.roles': 'broker' }),
    stop,
  };
}

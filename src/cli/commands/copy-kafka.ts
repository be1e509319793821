import { BadRecordError, invalidOption } from '../../../actors/contracts/errors.ts';
import type { Source } from '../../../actors/contracts/source.ts';
import type { KafkaMessage, SaslOptions } from '../../connectors/kafka/kafka-options.ts';
import { kafkaSource } from '../../connectors/kafka/source/kafka-source.ts';
import { type KafkaAddress, kafkaAddress } from './copy-addresses.ts';
import type { CopyParams } from './copy-job.ts';
import { textOrBase64, valueDecoder } from './copy-messages.ts';

const MECHANISMS = { plain: 'PLAIN', 'scram-sha-256': 'SCRAM-SHA-256', 'scram-sha-512': 'SCRAM-SHA-512' } as const;

export function kafkaInput(params: CopyParams): Source<unknown> {
  const { watch, messages } = params;
  const { start, group, reset, assigner, tls } = messages;
  const address = kafkaAddress(params.from);
  if (start === 'committed' && group === undefined) {
    throw invalidOption('--start committed needs --group, to say whose offsets are meant.');
  }
  return kafkaSource({
    brokers: address.brokers,
    topics: address.topics,
    start: typeof start === 'number' ? { timestamp: start } : start,
    stop: watch === undefined ? 'latest' : undefined,
    discoverEvery: watch === true ? undefined : watch,
    deserialize: deserializer(params),
    group,
    reset,
    assigner,
    tls,
    sasl: saslOf(address, messages.sasl),
  });
}

function saslOf(address: KafkaAddress, mechanism: keyof typeof MECHANISMS | undefined): SaslOptions | undefined {
  const { username = process.env.KAFKA_USERNAME, password = process.env.KAFKA_PASSWORD } = address;
  // Credentials that merely lie in the environment may be another cluster's, so they are sent only on request.
  if (mechanism === undefined && address.username === undefined && address.password === undefined) return undefined;
  if (username && password) return { mechanism: MECHANISMS[mechanism ?? 'plain'], username, password };
  throw invalidOption(
    'A login to Kafka needs a user and a password. Put them in the URL, or set KAFKA_USERNAME and KAFKA_PASSWORD.',
  );
}

function deserializer(params: CopyParams): (message: KafkaMessage) => unknown {
  const { envelope, skipTombstones } = params.messages;
  const decode = valueDecoder(params);
  return (message) => {
    const { value } = message;
    if (value !== null) return envelope ? envelopeOf(message, decode(value)) : decode(value);
    if (skipTombstones) return undefined;
    if (envelope) return envelopeOf(message, null);
    throw new BadRecordError(
      `a tombstone for the key ${JSON.stringify(textOrBase64(message.key))}; --envelope keeps tombstones, and --skip-tombstones leaves them out`,
    );
  };
}

function envelopeOf({ key, headers, topic, partition, offset, timestamp }: KafkaMessage, value: unknown): object {
  return {
    key: textOrBase64(key),
    value,
    headers: headersOf(headers),
    topic,
    partition,
    offset,
    timestamp: Number.isNaN(timestamp) ? null : new Date(timestamp),
  };
}

/** A name that repeats has the list of its values. */
function headersOf(headers: KafkaMessage['headers']): object {
  const byName = new Map<string, (string | null)[]>();
  for (const [name, bytes] of headers) {
    const value = textOrBase64(bytes);
    if (!byName.get(name)?.push(value)) byName.set(name, [value]);
  }
  return Object.fromEntries([...byName].map(([name, values]) => [name, values.length === 1 ? values[0] : values]));
}

import { invalidOption } from '../../../actors/contracts/errors.ts';

// No message here shows a part of an address: in one that is malformed, any part may be a password.

const KAFKA = /^kafka:\/\/(?:([^/?#:]*)(?::([^/?#]*))?@)?([^/?#@]+)\/([\w.-]+(?:,[\w.-]+)*)\/?$/i;

export interface KafkaAddress {
  readonly brokers: string[];
  readonly topics: string[];
  readonly username: string | undefined;
  readonly password: string | undefined;
}

export function kafkaAddress(url: string): KafkaAddress {
  const [, username, password, brokers, topics] = KAFKA.exec(url) ?? [];
  if (!brokers || !topics) {
    throw invalidOption(
      'FROM must be kafka://[USER:PASSWORD@]HOST:PORT/TOPIC, with no query. In a password, write / as %2F, ? as %3F and # as %23.',
    );
  }
  return {
    brokers: brokers.split(','),
    topics: [...new Set(topics.split(','))],
    username: username ? decoded(username) : undefined,
    password: password ? decoded(password) : undefined,
  };
}

export function kinesisStream(url: string): string {
  const stream = /^kinesis:\/\/((?:arn:[\w:-]+\/)?[\w.-]+)\/?$/i.exec(url)?.[1];
  if (stream) return stream;
  throw invalidOption(
    'FROM must be kinesis://STREAM, with its name or ARN. The region, the endpoint and the credentials come from the environment.',
  );
}

/** Where the client will connect, and nothing of how. The URL is one that the sink has accepted. */
export function postgresAddress(url: string): { host: string; port: number; database: string } {
  const { PGHOST, PGPORT, PGDATABASE, PGUSER, USER } = process.env;
  const hasHost = URL.canParse(url);
  const { hostname, port, pathname, username, searchParams } = new URL(hasHost ? url : url.replace('@/', '@host/'));
  const host = searchParams.get('host') || (hasHost && decoded(hostname)) || PGHOST || 'localhost';
  // With no name, the database is the user's.
  const user = (): string => searchParams.get('user') || decoded(username) || PGUSER || USER || '';
  return {
    host: host.startsWith('/') ? host : host.toLowerCase(),
    port: Number(searchParams.get('port') || port || PGPORT || 5432),
    database: decoded(pathname.slice(1)) || PGDATABASE || user(),
  };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalidOption('A URL has a % that begins no escape. Write it as %25.');
  }
}

import { invalidOption } from '../../../../actors/contracts/errors.ts';
import { checkOptionNames } from '../../../../actors/contracts/options.ts';

/** Options of the `pg` client. What is left out comes from `PGHOST`, `PGPASSWORD` and the like. */
export interface PostgresClientOptions {
  readonly connectionString?: string | undefined;
  readonly host?: string | undefined;
  readonly port?: number | undefined;
  readonly database?: string | undefined;
  readonly user?: string | undefined;
  /** A function is called for each new connection, which suits tokens that expire. */
  readonly password?: string | (() => string | Promise<string>) | undefined;
  /** `true`, or the options of `tls.connect`. */
  readonly ssl?: boolean | object | undefined;
  /** Server settings, such as `-c search_path=sales`. */
  readonly options?: string | undefined;
  readonly application_name?: string | undefined;
  readonly connectionTimeoutMillis?: number | undefined;
  readonly statement_timeout?: number | undefined;
  readonly lock_timeout?: number | undefined;
  readonly enableChannelBinding?: boolean | undefined;
}

/** A `postgres://` URL, or the client's options. */
export type PostgresConnection = string | PostgresClientOptions;

const CLIENT_OPTIONS: readonly (keyof PostgresClientOptions)[] = [
  'connectionString',
  'host',
  'port',
  'database',
  'user',
  'password',
  'ssl',
  'options',
  'application_name',
  'connectionTimeoutMillis',
  'statement_timeout',
  'lock_timeout',
  'enableChannelBinding',
];

/** No message here repeats the value, which may hold a password anywhere. */
export function clientOptionsOf(owner: string, connection: PostgresConnection): PostgresClientOptions {
  const options = typeof connection === 'string' ? { connectionString: connection } : connection;
  const prototype: unknown = typeof options === 'object' && options !== null && Object.getPrototypeOf(options);
  if (prototype !== Object.prototype && prototype !== null) {
    throw invalidOption(
      `The connection of ${owner} must be a URL such as postgres://user:password@host:5432/database, or the options ` +
        'of a pg client. It makes its own connections, so it takes no client or pool.',
    );
  }
  checkOptionNames(`The connection of ${owner}`, options, CLIENT_OPTIONS);
  if (options.connectionString !== undefined) checkUrl(owner, options.connectionString);
  return { ...options };
}

function checkUrl(owner: string, url: string): void {
  const afterHost = /^postgres(?:ql)?:\/\/[^/?#]*(.*)$/is.exec(url)?.[1];
  if (afterHost === undefined) throw invalidOption(`The connection URL of ${owner} must begin with postgres://.`);
  // The parser would take pieces of such a password for the host and the database, which errors show.
  if (afterHost.includes('@') || !(URL.canParse(url) || URL.canParse(url.replace('@/', '@host/')))) {
    throw invalidOption(
      `The connection URL of ${owner} is malformed. Check its host and port, and in a user name or password ` +
        'write / as %2F, ? as %3F, # as %23 and @ as %40.',
    );
  }
}

import { type Duration, toMilliseconds } from '../../actors/contracts/duration.ts';
import { invalidOption } from '../../actors/contracts/errors.ts';
import { checkOptionNames } from '../../actors/contracts/options.ts';
import { withoutSecrets } from '../clients/secrets.ts';

export interface NatsClusterOptions {
  /** `nats://host:4222` or `tls://host:4222`, one or several. `user:password@` or `token@` may precede the host. */
  readonly servers: string | readonly string[];
  /** Members with the same name share one job and its state. Default: the job's name. */
  readonly name?: string;
  /** The text of a `.creds` file, or an NKey's seed. */
  readonly credentials?: string;
  /** PEM text. Any value demands TLS. */
  readonly tls?: true | { readonly ca?: string; readonly cert?: string; readonly key?: string };
  /** How long a member may be silent before its work is handed on. Default: `'4s'`. */
  readonly lease?: Duration;
}

export interface ServerSettings {
  /** `host:port`. */
  readonly addresses: readonly string[];
  /** Fit for a message. */
  readonly shown: string;
  readonly login: { readonly user?: string; readonly pass?: string; readonly token?: string };
  readonly credentials: string | undefined;
  readonly tls: Exclude<NatsClusterOptions['tls'], true>;
}

export interface ClusterSettings extends ServerSettings {
  readonly name: string | undefined;
  readonly leaseMs: number;
}

const SHORTEST_LEASE_MS = 1000;

interface Server {
  readonly address: string;
  readonly isTls: boolean;
  readonly login: ServerSettings['login'] | undefined;
}

function serverAt(text: string): Server {
  try {
    const { protocol, hostname, port, username, password, pathname, search, hash } = new URL(
      text.includes('://') ? text : `nats://${text}`,
    );
    if (!/^(nats|tls):$/.test(protocol) || !hostname || pathname.length > 1 || search || hash) throw new Error();
    const [user, pass] = [decodeURIComponent(username), decodeURIComponent(password)];
    const login = pass ? { user, pass } : user ? { token: user } : undefined;
    return { address: `${hostname}:${port || 4222}`, isTls: protocol === 'tls:', login };
  } catch {
    throw invalidOption(
      `'${withoutSecrets(text)}' is not the address of a NATS server. ` +
        'Give nats://HOST:PORT or tls://HOST:PORT, with any password percent-encoded.',
    );
  }
}

export function clusterSettingsOf(options: NatsClusterOptions): ClusterSettings {
  checkOptionNames('natsCluster', options, ['servers', 'name', 'credentials', 'tls', 'lease']);
  const { name, credentials, tls, lease = '4s' } = options;
  const given: unknown[] = [options.servers].flat();
  if (given.length === 0 || !given.every((text) => typeof text === 'string')) {
    throw invalidOption("natsCluster needs servers, such as 'nats://host:4222'.");
  }
  if (name !== undefined && (typeof name !== 'string' || name === '')) throw invalidOption('name must be some text.');
  if (credentials !== undefined && !/^\s*SU[A-Z2-7]{56}\s*$/m.test(credentials)) {
    throw invalidOption("credentials must be the text of a .creds file, or a user's NKey seed; not a path.");
  }
  if (tls !== undefined && tls !== true) checkOptionNames('tls', tls, ['ca', 'cert', 'key']);
  const leaseMs = toMilliseconds('lease', lease);
  if (!(leaseMs >= SHORTEST_LEASE_MS && leaseMs < Infinity)) throw invalidOption("lease must be '1s' or longer.");
  // A comma that is not followed by an address is part of a password.
  const servers = given.flatMap((text) => text.split(/,\s*(?=\w+:\/\/|[^@]*$)/)).map(serverAt);
  return {
    addresses: servers.map(({ address }) => address),
    shown: servers.map(({ address }) => `nats://${address}`).join(','),
    login: servers.find(({ login }) => login)?.login ?? {},
    credentials,
    tls: typeof tls === 'object' ? tls : tls || servers.some(({ isTls }) => isTls) ? {} : undefined,
    name,
    leaseMs,
  };
}

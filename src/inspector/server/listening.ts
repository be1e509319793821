import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { hostname } from 'node:os';
import { FatalError, invalidOption, messageOf } from '../../../actors/contracts/errors.ts';
import { Gate, isLoopback } from './gate.ts';
import { requestListener, type Routes } from './routes.ts';

const MOST_CONNECTIONS = 256;
/** For the last frame to leave, before a browser that does not read is cut off. */
const CLOSING_GRACE_MS = 500;

export interface AddressOptions {
  /** Default: any that is free. */
  readonly port?: number | undefined;
  /** The address to listen on. Default: `127.0.0.1`. Off loopback, every request needs the token. */
  readonly host?: string | undefined;
  /** Default: a random one, which `url` holds. */
  readonly token?: string | undefined;
  /** Further names by which the server is reached, such as a proxy's or a service's. */
  readonly allowedHosts?: readonly string[] | undefined;
}

export interface Listener {
  readonly url: string;
  close(): Promise<void>;
}

function isName(value: unknown): boolean {
  return typeof value === 'string' && (/^[\w.-]+$/.test(value) || isIPv6(value));
}

export function checkAddress({ port = 0, host, token, allowedHosts = [] }: AddressOptions): void {
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    throw invalidOption(`port is ${String(port)}, but must be a whole number from 0 to 65535.`);
  }
  if (host !== undefined && !isName(host)) {
    throw invalidOption("host must be an address or a name with no scheme or port, such as '0.0.0.0'.");
  }
  if (token !== undefined && !(typeof token === 'string' && /^[!-~]+$/.test(token))) {
    throw invalidOption('token must be printable ASCII with no spaces, and not empty. Leave it out for a random one.');
  }
  if (!Array.isArray(allowedHosts) || !allowedHosts.every(isName)) {
    throw invalidOption("allowedHosts must be a list of names with no scheme or port, such as ['ingest.internal'].");
  }
}

export function urlFor({ address, port }: Pick<AddressInfo, 'address' | 'port'>, token: string): string {
  const host = ['0.0.0.0', '::'].includes(address) ? '127.0.0.1' : isIPv6(address) ? `[${address}]` : address;
  return `http://${host}:${port}/?token=${encodeURIComponent(token)}`;
}

export async function listen(routes: Routes, options: AddressOptions): Promise<Listener> {
  const { port = 0, host = '127.0.0.1', token = randomBytes(18).toString('base64url'), allowedHosts = [] } = options;
  const server = createServer();
  server.maxConnections = MOST_CONNECTIONS;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const reason = (cause as { code?: string }).code === 'EADDRINUSE' ? 'the port is in use' : messageOf(cause);
    const message = `The inspector cannot listen on ${host}, port ${port}: ${reason}. Give another port or host.`;
    throw new FatalError(message, { code: 'CANNOT_LISTEN', cause });
  }
  // A connection that cannot be accepted, as when file handles run out, must not end the job's process.
  server.on('error', () => undefined);
  const bound = server.address() as AddressInfo;
  const names = [host, ...allowedHosts, ...(isLoopback(bound.address) ? [] : [hostname()])];
  server.on('request', requestListener(routes, new Gate({ address: bound.address, token, names }), token));
  return {
    url: urlFor(bound, token),
    async close() {
      const cutOff = setTimeout(() => server.closeAllConnections(), CLOSING_GRACE_MS);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(cutOff);
    },
  };
}

import { timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { sha256Hex } from '../../bytes/sha256.ts';

/** A request that is not served, with the status and the words for whoever sent it. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function isLoopback(address: string): boolean {
  return isIP(address) !== 0 && /^((::ffff:)?127\.|::1$)/i.test(address);
}

export interface GateOptions {
  /** The address that the server is bound to. */
  readonly address: string;
  readonly token: string;
  /** Names that the server goes by, besides `localhost`. */
  readonly names: readonly string[];
}

/** Decides who may look, and who may act. */
export class Gate {
  readonly #isExposed: boolean;
  readonly #digest: Buffer;
  readonly #names: ReadonlySet<string>;

  constructor({ address, token, names }: GateOptions) {
    this.#isExposed = !isLoopback(address);
    this.#digest = Buffer.from(sha256Hex(token));
    this.#names = new Set(['localhost', ...names].map((name) => name.toLowerCase()));
  }

  /** Throws a `Refusal`, or returns whether the request has the token. */
  admit(method: string, query: URLSearchParams, { host = '', origin, authorization }: IncomingHttpHeaders): boolean {
    if (!this.#isOwn(host)) {
      throw new Refusal(403, 'The inspector does not go by this host name. Use its address, or add to allowedHosts.');
    }
    if (origin !== undefined && origin.replace(/^https?:\/\//, '') !== host.toLowerCase()) {
      throw new Refusal(403, 'Pages from other origins may not use the inspector.');
    }
    const isAction = method !== 'GET' && method !== 'HEAD';
    // A link or a form can carry a query but not a header, so a leaked URL cannot act by being opened.
    const given = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1] ?? (isAction ? null : query.get('token'));
    const hasToken = given !== null && timingSafeEqual(Buffer.from(sha256Hex(given)), this.#digest);
    if (hasToken || !(isAction || this.#isExposed)) return hasToken;
    throw new Refusal(401, "This needs the inspector's token. Open its full URL, or send Authorization: Bearer TOKEN.");
  }

  /** A foreign page gets here by pointing a name of its own at this address. The port may be a tunnel's, so any will do. */
  #isOwn(host: string): boolean {
    const [, bracketed, plain] = /^(?:\[([^\]]+)\]|([^:]+))(?::\d+)?$/.exec(host.toLowerCase()) ?? [];
    const name = bracketed ?? plain ?? '';
    return this.#names.has(name) || (this.#isExposed ? isIP(name) !== 0 : isLoopback(name));
  }
}

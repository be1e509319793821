import { invalidOption } from '../../../actors/contracts/errors.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

const DEFAULT_PORT = 9092;

export function parseAddress(given: unknown, index: number): Address {
  const match = typeof given === 'string' ? /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(given.trim()) : null;
  const port = Number(match?.[3] ?? DEFAULT_PORT);
  if (match && port > 0 && port < 2 ** 16) return { host: match[1] ?? match[2]!, port };
  // It is not shown, since what is wrong with it may be a password.
  throw invalidOption(
    `Broker ${index + 1} is not written as host:port, such as 'localhost:9092'. Credentials go in sasl.`,
  );
}

export function textOf({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

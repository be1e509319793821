import type { Encoded } from '../../machines/checkpoint.ts';
import type { Mail } from '../../machines/mail.ts';
import { BadRecordError, FatalError, isBadRecordError, isFatal, messageOf } from '../contracts/errors.ts';
import type { Deployment } from '../reader.ts';

export interface WorkerSetup {
  readonly moduleUrl: string;
  readonly params: Encoded;
  readonly hostName: string;
}

export interface Letter {
  readonly type: 'letter';
  readonly from: string;
  readonly mail: Mail;
  /** The error of a `reader.failed`, which structured cloning would strip of its class and its code. */
  readonly thrown?: ErrorDescription;
}

export type ToWorker =
  Letter | { readonly type: 'deploy'; readonly deployment: Deployment } | { readonly type: 'exit' };

interface ErrorDescription {
  readonly kind: 'badRecord' | 'fatal' | 'other';
  readonly message: string;
  readonly fields: Record<string, unknown>;
  readonly cause: ErrorDescription | undefined;
}

const MOST_CAUSES = 5;

function describe(thrown: unknown, depth: number): ErrorDescription {
  const error = thrown instanceof Error ? thrown : undefined;
  const plainFields = Object.entries(error ?? {}).filter(([, value]) => /string|number|boolean/.test(typeof value));
  return {
    kind: isBadRecordError(thrown) ? 'badRecord' : isFatal(thrown) ? 'fatal' : 'other',
    message: messageOf(thrown),
    fields: { ...Object.fromEntries(plainFields), name: error?.name ?? 'Error', stack: error?.stack },
    cause: error?.cause !== undefined && depth < MOST_CAUSES ? describe(error.cause, depth + 1) : undefined,
  };
}

function revive({ kind, message, fields, cause }: ErrorDescription): Error {
  const type = { badRecord: BadRecordError, fatal: FatalError, other: Error }[kind];
  return Object.assign(new type(message, cause && { cause: revive(cause) }), fields);
}

function withThrown(mail: Mail, thrown: Error | undefined): Mail {
  const { message } = mail;
  return 'failure' in message ? { ...mail, message: { ...message, failure: { ...message.failure, thrown } } } : mail;
}

export function toLetter(from: string, mail: Mail): Letter {
  const thrown = 'failure' in mail.message ? mail.message.failure.thrown : undefined;
  return { type: 'letter', from, mail: withThrown(mail, undefined), thrown: thrown && describe(thrown, 0) };
}

export function mailIn({ mail, thrown }: Letter): Mail {
  return withThrown(mail, thrown && revive(thrown));
}

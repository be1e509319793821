import type { Encoded } from '../../machines/checkpoint.ts';
import type { Mail } from '../../machines/mail.ts';
import {
  BadRecordError,
  FatalError,
  HeadwaterError,
  isBadRecordError,
  isFatal,
  messageOf,
} from '../contracts/errors.ts';
import type { Deployment } from '../reader/reader-attempt.ts';

export interface WorkerSetup {
  readonly moduleUrl: string;
  readonly params: Encoded;
  readonly hostName: string;
}

export interface WorkerData extends WorkerSetup {
  readonly isInspected: boolean;
}

export interface MailLetter {
  readonly type: 'mail';
  readonly from: string;
  readonly mail: Mail;
  /** The error of a `reader.failed`, which structured cloning would strip of its class and its code. */
  readonly thrown?: ErrorDescription;
}

/** What travels between a coordinator and a reader that runs elsewhere. `params` go to a host that has none. */
export type Letter =
  MailLetter | { readonly type: 'deploy'; readonly deployment: Deployment; readonly params?: Encoded };

export type ToWorker = Letter | { readonly type: 'sightings.received' } | { readonly type: 'exit' };

/** The classes that both threads have, subclasses first. An error of any other keeps its name, under the nearest. */
const ERROR_CLASSES = {
  BadRecordError,
  FatalError,
  HeadwaterError,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
  Error,
};
type ClassName = keyof typeof ERROR_CLASSES;

interface ErrorDescription {
  readonly className: ClassName;
  readonly message: string;
  readonly fields: Record<string, unknown>;
  readonly cause: ErrorDescription | { readonly value: unknown } | undefined;
}

const MOST_CAUSES = 5;

function classNameOf(error: Error): ClassName {
  // By their marks, since the job may have imported another copy of the package.
  if (isFatal(error)) return isBadRecordError(error) ? 'BadRecordError' : 'FatalError';
  return (Object.keys(ERROR_CLASSES) as ClassName[]).find((name) => error instanceof ERROR_CLASSES[name])!;
}

function describeCause(cause: unknown, depth: number): ErrorDescription['cause'] {
  if (cause === undefined || depth > MOST_CAUSES) return undefined;
  if (cause instanceof Error) return describe(cause, depth);
  try {
    return { value: structuredClone(cause) };
  } catch {
    return { value: messageOf(cause) };
  }
}

function describe(error: Error, depth: number): ErrorDescription {
  // The code of a DOMException, like that of some other classes, is a getter on the prototype.
  const fields = { ...error, code: (error as { code?: unknown }).code, name: error.name, stack: error.stack };
  return {
    className: classNameOf(error),
    message: String(error.message),
    fields: Object.fromEntries(
      Object.entries(fields).filter(([, value]) => /string|number|boolean/.test(typeof value)),
    ),
    cause: describeCause(error.cause, depth + 1),
  };
}

function revive({ className, message, fields, cause }: ErrorDescription): Error {
  const options = cause && { cause: 'value' in cause ? cause.value : revive(cause) };
  return Object.assign(new ERROR_CLASSES[className](message, options), fields);
}

function withThrown(mail: Mail, thrown: Error | undefined): Mail {
  const { message } = mail;
  return 'failure' in message ? { ...mail, message: { ...message, failure: { ...message.failure, thrown } } } : mail;
}

export function toLetter(from: string, mail: Mail): MailLetter {
  const thrown = 'failure' in mail.message ? mail.message.failure.thrown : undefined;
  return { type: 'mail', from, mail: withThrown(mail, undefined), thrown: thrown && describe(thrown, 0) };
}

export function mailIn({ mail, thrown }: MailLetter): Mail {
  return withThrown(mail, thrown && revive(thrown));
}

import { FatalError, HeadwaterError } from '../../../../actors/contracts/errors.ts';
import type { KafkaSettings } from '../kafka-settings.ts';
import type { Client } from './client.ts';

export const ERROR_CODES = {
  offsetOutOfRange: 1,
  unknownTopicOrPartition: 3,
  unknownMember: 25,
  topicForbidden: 29,
  groupForbidden: 30,
} as const;

/** Something that may pass, so the caller tries again. */
export function unavailable(message: string): HeadwaterError {
  return new HeadwaterError(message, { code: 'KAFKA_UNREACHABLE' });
}

/** For an error code in a broker's answer. The protocol says of each whether it is worth another try. */
export function refusal(client: Client, errorCode: number, subject: string): HeadwaterError {
  if (errorCode === ERROR_CODES.topicForbidden || errorCode === ERROR_CODES.groupForbidden) {
    return new FatalError(`Kafka denies access to ${subject}. Grant this user Read on it, or log in with sasl.`, {
      code: 'KAFKA_FORBIDDEN',
    });
  }
  const known = client.protocolErrors[client.protocolErrorsCodesById[errorCode] ?? ''];
  const hint = errorCode === ERROR_CODES.unknownMember ? ' The group has members: give this job one of its own.' : '';
  const message = `Kafka answered ${known?.id ?? `error ${errorCode}`} for ${subject}.${hint}`;
  // Code -1 is the broker's own exception, which a restart of the broker may well cure.
  const mayPass = !known || known.canRetry || errorCode === -1;
  return mayPass ? unavailable(message) : new FatalError(message, { code: 'KAFKA_REFUSED' });
}

interface ClientError {
  readonly message?: string;
  readonly code?: unknown;
  readonly apiId?: string;
  readonly cause?: ClientError;
  readonly errors?: ClientError[];
  readonly response?: { readonly mechanisms?: string[] };
}

function chainOf(error: ClientError | undefined): ClientError[] {
  if (typeof error !== 'object' || error === null) return [];
  // What the user's function threw may hold a secret.
  if (error.message?.endsWith('provider threw an error.')) return [error];
  return [error, ...chainOf(error.errors?.[0] ?? error.cause)];
}

const CERTIFICATE_FAULT = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|UNKNOWN_CA/;

export function tokenRefused(): Error {
  return Object.assign(new Error('The token was refused.'), { apiId: 'SASL_AUTHENTICATION_FAILED' });
}

export function tlsFault(broker: string, reason: string): FatalError {
  // Node quotes an argument of the wrong type, which may be the passphrase.
  const shown = reason.replace(/\.? Received .*/s, '');
  return new FatalError(
    `TLS with the Kafka broker ${broker} failed: ${shown}. Check tls.ca, and tls.cert and tls.key if it asks for them.`,
    { code: 'KAFKA_TLS_FAILED' },
  );
}

/**
 * For a connection that failed. The client's own error is left behind, since its causes hold whole answers of a login.
 * @param hasAnswered The broker has served this connection, so the settings for TLS and SASL are right.
 */
export function connectionFault(
  error: unknown,
  broker: string,
  { tls, sasl }: KafkaSettings,
  hasAnswered: boolean,
): HeadwaterError {
  const chain = chainOf(error as ClientError);
  const reason = (chain.at(-1)?.message || String(chain.at(-1)?.code)).trim().replace(/\.$/, '');
  const has = (apiId: string): boolean => chain.some((link) => link.apiId === apiId);
  const denied = (what: string): FatalError =>
    new FatalError(`The Kafka broker ${broker} ${what}`, { code: 'KAFKA_LOGIN_FAILED' });
  if (has('SASL_AUTHENTICATION_FAILED')) {
    return denied(`refused the ${sasl?.mechanism} login. Check the credentials in sasl.`);
  }
  if (has('UNSUPPORTED_SASL_MECHANISM')) {
    const offered = chain.find((link) => link.response?.mechanisms)?.response?.mechanisms?.join(', ');
    return denied(`does not offer ${sasl?.mechanism}. Set sasl.mechanism to one that it does: ${offered}.`);
  }
  if (has('ILLEGAL_SASL_STATE'))
    return denied('takes no SASL login at this port. Leave sasl out, or use another port.');
  if (reason === 'Broker requires TLS') {
    return new FatalError(`The Kafka broker ${broker} expects TLS. Set the option tls.`, { code: 'KAFKA_TLS_FAILED' });
  }
  if (tls && chain.some(({ code }) => CERTIFICATE_FAULT.test(String(code)))) return tlsFault(broker, reason);
  // A broker that is spoken to in the wrong way just hangs up.
  const mayBeMismatch = !hasAnswered && /closed|ECONNRESET|disconnected|SSL/i.test(reason);
  const hint = mayBeMismatch ? ' Check that the options tls and sasl are what this port expects.' : '';
  return unavailable(`Could not reach the Kafka broker ${broker}: ${reason}.${hint}`);
}

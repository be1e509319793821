import { FatalError, HeadwaterError, messageOf } from '../../../../actors/contracts/errors.ts';

/** What the server reports. `code` is an SQLSTATE. */
export interface ServerError extends Error {
  readonly code: string;
  readonly detail?: string;
  readonly where?: string;
  /** The function in the server's source that raised it. */
  readonly routine?: string;
}

/** Connection faults, too many connections, a server that stops or starts, and sessions that it ended for idling. */
const OUTAGE = /^(08|53300|57P0[1235]|25P0[34])/;
/** A serialization failure or a deadlock: the transaction lost a race. */
const LOST_RACE = /^(40001|40P01)$/;
/** An unsupported feature, a refused login, a missing database or schema, a missing object or privilege. */
const LASTING = /^(0A|28|3D|3F|42)/;
const NETWORK_CODE = /^(E(CONN|HOST|NET|ADDR|AI_)[A-Z]+|ETIMEDOUT|EPIPE|ENOTFOUND|ENOENT|EAGAIN)$/;
/** The client gives these no code. */
const NETWORK_MESSAGE = /^(Connection terminated|timeout expired)/;

export function isServerError(error: unknown): error is ServerError {
  return error instanceof Error && 'severity' in error && 'code' in error;
}

export function isOutage(error: unknown): boolean {
  if (isServerError(error)) return OUTAGE.test(error.code);
  if (!(error instanceof Error) || error instanceof HeadwaterError) return false;
  return NETWORK_CODE.test(String((error as { code?: unknown }).code)) || NETWORK_MESSAGE.test(error.message);
}

export function hasLostRace(error: unknown): boolean {
  return isServerError(error) && LOST_RACE.test(error.code);
}

/** Without a full stop. */
export function reasonOf(error: unknown): string {
  // A host with several addresses fails with one error for each, and no message.
  if (error instanceof AggregateError && !error.message) return error.errors.map(reasonOf).join(', ');
  const detail = isServerError(error) && error.detail ? ` (${error.detail.replace(/\.$/, '')})` : '';
  return messageOf(error).replace(/\.$/, '') + detail;
}

export function unreachable(address: string, waitedMs: number, cause: unknown, isFatal: boolean): HeadwaterError {
  return new (isFatal ? FatalError : HeadwaterError)(
    `Cannot reach Postgres at ${address} (tried for ${Math.round(waitedMs / 1000)} s): ${reasonOf(cause)}. ` +
      'Check the host and port, and that the server is running.',
    { code: 'POSTGRES_UNREACHABLE', cause },
  );
}

export function loginFailed(address: string, cause: unknown, isFatal: boolean): HeadwaterError {
  const reason = reasonOf(cause).replace(/^SASL: .*password must be a.*string$/, 'it asks for a password');
  return new (isFatal ? FatalError : HeadwaterError)(
    `Cannot log in to Postgres at ${address}: ${reason}. Check the user, password, database and TLS settings.`,
    { code: 'POSTGRES_LOGIN_FAILED', cause },
  );
}

export function statementFailed(purpose: string, address: string, cause: unknown): HeadwaterError {
  if (cause instanceof HeadwaterError) return cause;
  const isLasting = isServerError(cause) && LASTING.test(cause.code);
  return new (isLasting ? FatalError : HeadwaterError)(
    `${purpose} failed in Postgres at ${address}: ${reasonOf(cause)}. ` +
      'Fix that and run the job again; it goes on from its last checkpoint.',
    { code: isLasting ? 'POSTGRES_REFUSED' : 'POSTGRES_FAILED', cause },
  );
}

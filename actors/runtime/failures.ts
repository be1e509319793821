import type { Failure } from '../../machines/failure.ts';
import { FatalError, HeadwaterError, isFatal, messageOf } from '../contracts/errors.ts';

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(messageOf(thrown), { cause: thrown });
}

export function toFailure(thrown: unknown): Failure {
  const error = toError(thrown);
  return { fatal: isFatal(error), message: error.message, thrown: error };
}

export function errorOf({ thrown, fatal, message, code }: Failure): Error {
  return thrown ?? new (fatal ? FatalError : HeadwaterError)(message, { code });
}

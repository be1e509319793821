import { FatalError } from '../contracts/errors.ts';

/** Whether a function that had to answer at once was `async`. If so its rejection is heeded, to spare the process. */
export function isStrayPromise(value: unknown): boolean {
  if (!(value instanceof Promise)) return false;
  value.catch(() => undefined);
  return true;
}

/** Passes on what a connector's method returned, unless it is a promise, which would be mistaken for the answer. */
export function atOnce<T>(
  result: T,
  method: string,
  code: `${'READER' | 'ENUMERATOR' | 'SINK'}_MISTAKE` | 'INVALID_WATERMARK',
): T {
  if (!isStrayPromise(result)) return result;
  throw new FatalError(`${method} returned a promise, but must do its work at once. It cannot be async.`, { code });
}

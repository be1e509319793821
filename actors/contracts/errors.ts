/** Marks survive a second copy of the package, as when a global command runs a job that imports a local one. */
const FATAL = Symbol.for('headwater.fatal');
const BAD_RECORD = Symbol.for('headwater.bad-record');

export interface HeadwaterErrorOptions {
  readonly code?: string;
  readonly cause?: unknown;
}

/** Every error that Headwater raises. `code` is stable; the message is for people. */
export class HeadwaterError extends Error {
  override name = 'HeadwaterError';
  readonly code: string;

  constructor(message: string, options: HeadwaterErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.code = options.code ?? 'FAILED';
  }
}

/** Ends the job at once: trying again cannot help. */
export class FatalError extends HeadwaterError {
  override name = 'FatalError';

  constructor(message: string, options: HeadwaterErrorOptions = {}) {
    super(message, { code: options.code ?? 'FATAL', cause: options.cause });
    Object.defineProperty(this, FATAL, { value: true });
  }
}

/** Thrown by a transform, it sends the record to `badRecords`. Anywhere else it ends the job. */
export class BadRecordError extends HeadwaterError {
  override name = 'BadRecordError';

  constructor(message: string, options: { readonly cause?: unknown } = {}) {
    super(message, { code: 'BAD_RECORD', cause: options.cause });
    Object.defineProperty(this, BAD_RECORD, { value: true });
  }
}

export function isBadRecordError(error: unknown): error is BadRecordError {
  return error instanceof Error && BAD_RECORD in error;
}

/** Whether a restart would only meet the same error again. */
export function isFatal(error: unknown): boolean {
  return error instanceof Error && (FATAL in error || BAD_RECORD in error);
}

/** A wrong call: an option or argument that can never work. */
export function invalidOption(message: string): FatalError {
  return new FatalError(message, { code: 'INVALID_OPTION' });
}

export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message;
  try {
    return typeof error === 'string' ? error : (JSON.stringify(error) ?? typeof error);
  } catch {
    return 'a value that is not an Error was thrown';
  }
}

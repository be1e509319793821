import { FatalError, messageOf } from '../../actors/contracts/errors.ts';

/** A fault in a file's bytes, raised where the file's name is not known. `located` adds it. */
export class ContentError extends FatalError {
  readonly problem: string;
  readonly wayOut: string;

  constructor(code: string, problem: string, wayOut: string, cause?: unknown) {
    super(`${problem}. ${wayOut}`, { code, cause });
    this.problem = problem;
    this.wayOut = wayOut;
  }
}

export function damaged(problem: string, cause?: unknown): ContentError {
  const wayOut = 'The file is damaged or incomplete: replace it with a sound copy, or take it out of the input.';
  return new ContentError('INPUT_DAMAGED', problem, wayOut, cause);
}

export function unsupported(what: string, wayOut: string): ContentError {
  return new ContentError('UNSUPPORTED_FILE', `${what} is not supported`, wayOut);
}

export function blockTooLarge(what: string, maxBlockBytes: number): ContentError {
  const problem = `${what} is larger than the limit of ${maxBlockBytes} bytes`;
  return new ContentError(
    'BLOCK_TOO_LARGE',
    problem,
    'If the file is sound, raise limits.maxBlockBytes (--max-block-bytes).',
  );
}

export function nestedTooDeep(column: string, maxDepth: number): ContentError {
  const problem = `the column '${column}' is nested deeper than the limit of ${maxDepth} levels`;
  return new ContentError('NESTING_TOO_DEEP', problem, 'If the file is sound, raise limits.maxDepth (--max-depth).');
}

/** For errors of decoding only, never of I/O: whatever else a decoder throws, it has met bytes that make no sense. */
export function located(place: string, error: unknown): FatalError {
  const { code, problem, wayOut, cause } = error instanceof ContentError ? error : damaged(messageOf(error), error);
  return new FatalError(`${place}: ${problem}. ${wayOut}`, { code, cause });
}

export function decodeAt<T>(place: string, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw located(place, error);
  }
}

import { HeadwaterError, messageOf } from '../../actors/contracts/errors.ts';

const REASONS: Readonly<Record<string, string>> = {
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'a file has reached the size limit',
  EIO: 'the disk reports an I/O error',
  ENOENT: 'a part of the path is missing',
  ENOTDIR: 'a part of the path is a file, not a directory',
  ENAMETOOLONG: 'the path is too long',
  EMFILE: 'too many files are open',
};

export function codeOf(error: unknown): string {
  return (error as { code?: string } | undefined)?.code ?? '';
}

/** In words, and without the internal file name that Node's own message has. */
export function reasonOf(error: unknown): string {
  const reason = REASONS[codeOf(error)];
  return reason === undefined ? messageOf(error) : `${reason} (${codeOf(error)})`;
}

/** For `catch`: turns the errors that are expected into `undefined`. */
export function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!codes.includes(codeOf(error))) throw error;
  };
}

/** Not fatal: by the next attempt there may be room again. `doing` begins the sentence. */
export function diskFailed(doing: string, code: string, cause: unknown): HeadwaterError {
  if (cause instanceof HeadwaterError) return cause;
  return new HeadwaterError(
    `${doing} failed: ${reasonOf(cause)}. Fix that and run the job again; it goes on from its last checkpoint.`,
    { code, cause },
  );
}

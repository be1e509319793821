import { isAbsolute, relative, sep } from 'node:path';
import { FatalError, HeadwaterError, messageOf } from '../../../../../actors/contracts/errors.ts';
import { isS3Path } from '../../s3/s3-path.ts';
import { codeOf } from '../../../../disk/disk-errors.ts';

const START_OVER = 'start over with a new state (--fresh) and an empty output';

/** Short where the file is under the working directory. */
export function displayPath(path: string): string {
  if (isS3Path(path)) return path;
  const short = relative(process.cwd(), path);
  return short === '' || short === '..' || short.startsWith(`..${sep}`) || isAbsolute(short) ? path : short;
}

/** For `catch`: `undefined` if nothing is at the path, which `otherCode` may also mean. */
export function unlessGone(path: string, otherCode?: string): (error: unknown) => undefined {
  return (error) => {
    if (!['ENOENT', 'ENOTDIR', otherCode].includes(codeOf(error))) throw unreadable(path, error);
  };
}

/** Fatal only where it is sure to happen again: a restart may get past a failing disk or a shortage of handles. */
export function unreadable(path: string, cause: unknown): Error {
  const code = codeOf(cause);
  const options = { code: 'INPUT_UNREADABLE', cause };
  const place = `${displayPath(path)} cannot be read`;
  if (code === 'EACCES' || code === 'EPERM') {
    return new FatalError(`${place}: permission denied. Allow this user to read it, and run again.`, options);
  }
  if (code === 'EISDIR' || code === 'ELOOP' || code === 'ENAMETOOLONG') {
    return new FatalError(`${place} (${code}). Check the path, and run again.`, options);
  }
  return new HeadwaterError(`${place}: ${messageOf(cause)}`, options);
}

export function committedPartChanged(path: string): FatalError {
  return new FatalError(
    `${displayPath(path)} has changed in a part that is already committed. Undo that change, or ${START_OVER}.`,
    { code: 'INPUT_CHANGED' },
  );
}

export function halfReadFileVanished(path: string): FatalError {
  return new FatalError(`${displayPath(path)} is gone, and was only partly read. Put it back, or ${START_OVER}.`, {
    code: 'INPUT_VANISHED',
  });
}

/** A warning: taking a file away is how a person gets past one that cannot be read. */
export function unreadFileVanished(path: string): string {
  return `${displayPath(path)} was removed before any of it was committed, and is left out.`;
}

/** Not fatal: a restart looks at the file afresh. */
export class ChangedWhileReadError extends HeadwaterError {
  constructor(path: string) {
    super(`${displayPath(path)} was rewritten while it was being read.`, { code: 'INPUT_CHANGING' });
  }
}

import { isAbsolute, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../../../actors/contracts/errors.ts';
import { codeOf } from '../../disk/disk-errors.ts';
import { displayPath } from '../../connectors/files/source/input/file-errors.ts';

const OWN_CODE = fileURLToPath(new URL('../../../', import.meta.url));
const STACK_FRAME = /^ +at (?:async )?(?:[^/\\]*? \()?(.+):(\d+):\d+\)?$/gm;
const MAX_CAUSES = 5;

/** The message on one line, led by the place in the user's code that threw, if there is one. */
export function explain(error: unknown): string {
  const place = placeInUserCode(error);
  const message = messageOf(error)
    .trim()
    .replace(/\s*\n\s*/g, ' ');
  const text = place === undefined ? message : `${place}: ${message}`;
  if (codeOf(error) !== 'RESTART_LIMIT') return text;
  return `${text.replace(/\.$/, '')}. What was committed is safe: once this is fixed, the same command goes on.`;
}

/** A wrong option in the job's module is a failure of the job, not a wrong call of the command. */
export function exitStatusOf(error: unknown): 1 | 2 {
  return codeOf(error) === 'INVALID_OPTION' && placeInUserCode(error) === undefined ? 2 : 1;
}

export function placeInUserCode(error: unknown, depth = 0): string | undefined {
  if (!(error instanceof Error) || depth > MAX_CAUSES) return undefined;
  const deeper = placeInUserCode(error.cause, depth + 1);
  if (deeper !== undefined) return deeper;
  for (const [, location, line] of String(error.stack).matchAll(STACK_FRAME)) {
    const path = location!.startsWith('file:///') ? fileURLToPath(location!) : location!;
    const isLibrary = path.startsWith(OWN_CODE) || path.includes(`${sep}node_modules${sep}`);
    if (isAbsolute(path) && !isLibrary) return `${displayPath(path)}, line ${line}`;
  }
  return undefined;
}

import { readdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { FatalError } from '../../../actors/contracts/errors.ts';
import { ignoring, reasonOf } from '../../disk/disk-errors.ts';
import { STATE_FOLDER } from '../launch/job-names.ts';

const STATE_FILE = /^(head-\d+-at-\d+-\d+|checkpoint-\d+-\d+\.json)$/;

/** The state directory at `path`, or else those in its `.headwater`, or else those directly in it. */
export async function findStates(path: string): Promise<string[]> {
  const directory = resolve(path);
  if (await isState(directory)) return [directory];
  const parent = (await namesIn(directory)).includes(STATE_FOLDER) ? join(directory, STATE_FOLDER) : directory;
  const states: string[] = [];
  for (const name of await namesIn(parent)) if (await isState(join(parent, name))) states.push(join(parent, name));
  if (states.length > 0) return states;
  throw new FatalError(
    `There is no state in ${path}. Give the TO of a copy, the directory that a job was run from, or its --state.`,
    { code: 'STATE_NOT_FOUND' },
  );
}

async function isState(directory: string): Promise<boolean> {
  return (await namesIn(directory)).some((name) => STATE_FILE.test(name));
}

async function namesIn(directory: string): Promise<string[]> {
  try {
    return (await readdir(directory).catch(ignoring('ENOENT', 'ENOTDIR')))?.sort() ?? [];
  } catch (cause) {
    throw new FatalError(`Cannot read ${directory}: ${reasonOf(cause)}.`, { code: 'STATE_UNUSABLE', cause });
  }
}

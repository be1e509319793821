import { readdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { decodeCheckpoint } from '../../../actors/serialization/checkpoint-format.ts';
import { FatalError } from '../../../actors/contracts/errors.ts';
import { withoutSecrets } from '../../clients/secrets.ts';
import { ignoring, reasonOf } from '../../disk/disk-errors.ts';
import { noStateIn } from '../../stores/state-move.ts';
import { STATE_FOLDER } from '../job-names.ts';
import { checkStatePath, directoryPlace, isClusterUrl, isServerUrl, placeAt, type StatePlace } from './state-place.ts';

const STATE_FILE = /^(head-\d+-at-\d+-\d+|checkpoint-\d+-\d+\.json)$/;

/** The states on a server or under a directory; with a name, only that job's. There is at least one. */
export async function findStates(argumentName: string, text: string, name: string | undefined): Promise<StatePlace[]> {
  if (isClusterUrl(text) && name === undefined) {
    const names = await (await import('./cluster-place.ts')).jobsOn(text);
    if (names.length === 0) throw noStateIn(withoutSecrets(text));
    return Promise.all(names.map((each) => placeAt(argumentName, text, each)));
  }
  if (isServerUrl(text)) {
    const place = await placeAt(argumentName, text, name);
    const { latest, isInUse } = await place.read();
    if (!latest && !isInUse) throw noStateIn(place.description);
    return [place];
  }
  checkStatePath(argumentName, text);
  const places = (await stateDirectories(text)).map(directoryPlace);
  if (name === undefined) return places;
  const names = await Promise.all(places.map(nameIn));
  const named = places.filter((_, i) => (names[i] ?? name) === name);
  if (named.length === 0) throw noStateIn(`${text} for '${name}'`);
  return named;
}

async function nameIn(place: StatePlace): Promise<string | null> {
  const { latest } = await place.read();
  return latest ? decodeCheckpoint(latest.bytes).name : null;
}

/** The state directory at `path`, or else those in its `.headwater`, or else those directly in it. */
async function stateDirectories(path: string): Promise<string[]> {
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

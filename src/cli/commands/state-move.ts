import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { decodeCheckpoint } from '../../../actors/serialization/checkpoint-format.ts';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import { ignoring } from '../../disk/disk-errors.ts';
import { STAGING } from '../../connectors/files/sink/output/file-names.ts';
import { moveState, noStateIn } from '../../stores/state-move.ts';
import { STATE_FOLDER, stateFolderName } from '../job-names.ts';
import { say } from '../output/messages.ts';
import { directoryPlace, isClusterUrl, isServerUrl, placeAt, type StatePlace } from '../state/state-place.ts';
import { findStates } from '../state/state-search.ts';

export async function stateMove(a: string, b: string, options: { readonly name?: string }): Promise<void> {
  const [from, ...others] = await findStates('A', a, options.name);
  if (others.length > 0) throw invalidOption(`A holds ${others.length + 1} jobs. Choose one with --name.`);
  const { latest } = await from!.read();
  if (!latest) throw noStateIn(from!.description);
  const name = options.name ?? decodeCheckpoint(latest.bytes).name ?? undefined;
  const to = (await homeUnder(b, name)) ?? (await placeAt('B', b, name));
  if (to.description === from!.description) throw invalidOption('A and B are the same place.');
  const { id } = await moveState(from!, to);
  const flags = isClusterUrl(b) ? '--cluster' : '--state';
  say(`Moved checkpoint ${id} to ${to.description}. Give the job that place with ${flags}, unless it is its default.`);
}

/** In the TO of a copy, or a directory that jobs were run from, a state goes where its job will look for it. */
async function homeUnder(path: string, name: string | undefined): Promise<StatePlace | undefined> {
  if (isServerUrl(path) || name === undefined) return undefined;
  const found = await findStates('B', path, name).catch(ignoring('STATE_NOT_FOUND'));
  if (found?.length === 1) return found[0];
  const isJobsDirectory = [STATE_FOLDER, STAGING].some((folder) => existsSync(join(path, folder)));
  return isJobsDirectory ? directoryPlace(join(path, STATE_FOLDER, stateFolderName(name))) : undefined;
}

import { decodeCheckpoint } from '../../../actors/checkpoint-format.ts';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import { ignoring } from '../../disk/disk-errors.ts';
import { moveState, noStateIn } from '../../stores/state-move.ts';
import { say } from '../output/messages.ts';
import { isClusterUrl, isServerUrl, placeAt, type StatePlace } from '../state/state-place.ts';
import { findStates } from '../state/state-search.ts';

export async function stateMove(a: string, b: string, options: { readonly name?: string }): Promise<void> {
  const [from, ...others] = await findStates('A', a, options.name);
  if (others.length > 0) throw invalidOption(`A holds ${others.length + 1} jobs. Choose one with --name.`);
  const { latest } = await from!.read();
  if (!latest) throw noStateIn(from!.description);
  const name = options.name ?? decodeCheckpoint(latest.bytes).name ?? undefined;
  const earlier = await earlierHome(b, name);
  const to = earlier ?? (await placeAt('B', b, name));
  if (to.description === from!.description) throw invalidOption('A and B are the same place.');
  const { id } = await moveState(from!, to);
  const flags = isClusterUrl(b) ? '--cluster' : '--state';
  say(`Moved checkpoint ${id} to ${to.description}. Give the job that place with ${flags}, unless it is its default.`);
}

/** So that a state goes back to the TO of a copy as it came from there. */
async function earlierHome(path: string, name: string | undefined): Promise<StatePlace | undefined> {
  if (isServerUrl(path) || name === undefined) return undefined;
  const found = await findStates('B', path, name).catch(ignoring('STATE_NOT_FOUND'));
  return found?.length === 1 ? found[0] : undefined;
}

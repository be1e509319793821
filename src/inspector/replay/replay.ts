import type { StateValue } from 'xstate';
import type { ActorState, Frame, ReplaySetup } from '../frame.ts';
import { Recorder } from '../recording/recorder.ts';
import type { Trace } from './trace-file.ts';

/** The job as it was after one of the trace's moments. Going backwards is playing a shorter part from the start. */
export function frameAt({ moments }: Trace, index: number, find: string): Frame {
  const recorder = new Recorder();
  let status = moments[0]!.status!;
  let actors: readonly ActorState[] = [];
  for (const moment of moments.slice(0, index + 1)) {
    for (const happening of moment.happenings ?? []) recorder.note(moment.atMs, happening);
    actors = moment.actors ?? actors;
    status = moment.status ?? status;
    if (moment.status || moment === moments[index]) recorder.sample(moment.atMs, status);
  }
  return recorder.frame(moments[index]!.atMs, { name: null, status, actors }, 0, find);
}

function pathOf(state: StateValue): string {
  if (typeof state === 'string') return state;
  return Object.entries(state)
    .map(([key, inner]) => `${key}.${pathOf(inner!)}`)
    .join(', ');
}

/** For a step of which the story says nothing. */
function changesBetween(before: readonly ActorState[], after: readonly ActorState[]): string[] {
  const known = new Map(before.map(({ address, state }) => [address, pathOf(state)]));
  const moved = after.filter(({ address, state }) => known.get(address) !== pathOf(state));
  const gone = before.filter(({ address }) => !after.some((actor) => actor.address === address));
  return [
    ...moved.map(({ address, state }) => `${address} enters ${pathOf(state)}`),
    ...gone.map(({ address }) => `${address} has closed`),
  ];
}

export function replaySetup({ seed, description, violation, moments }: Trace): ReplaySetup {
  let actors: readonly ActorState[] = [];
  const steps = moments.map((moment) => {
    const changes = changesBetween(actors, (actors = moment.actors ?? actors));
    const otherwise = moment.happenings ? 'mail is sent' : 'the figures are brought up to date';
    const words = (moment.words ?? changes).join('; ') || otherwise;
    return { words, isFault: moment.words?.some((line) => line.startsWith('FAULT')) ?? false };
  });
  return { mode: 'replay', seed, description: description.map(String), violation: violation?.message ?? null, steps };
}

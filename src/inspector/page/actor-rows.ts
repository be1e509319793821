import type { StateValue } from 'xstate';
import type { JobView } from '../frame.ts';

export interface ActorRow {
  /** The same through all attempts and epochs, so that the chart on show follows a restart. */
  readonly key: string;
  readonly machine: string;
  readonly title: string;
  readonly depth: number;
  /** Both are missing for one that is not running. */
  readonly address?: string;
  readonly state?: StateValue;
}

/** Every active state, as the keys that lead to it. */
export function pathsOf(state: StateValue): string[][] {
  if (typeof state === 'string') return [[state]];
  return Object.entries(state).flatMap(([key, inner]) => [
    [key],
    ...pathsOf(inner ?? {}).map((path) => [key, ...path]),
  ]);
}

export function leafOf(state: StateValue): string {
  return pathsOf(state).at(-1)?.at(-1) ?? '';
}

/** The job's actors as a tree. Those that should be there are listed even while they are down. */
export function actorRowsOf({ actors, sources }: JobView): ActorRow[] {
  const byKey = new Map(actors.map((actor) => [actor.address.replace(/(#\d+)?@\d+$/, ''), actor]));
  const row = (key: string, machine: string, title: string, depth: number): ActorRow => {
    return { ...byKey.get(key), key, machine, title, depth };
  };
  const fetchersOf = ({ address, key }: ActorRow): ActorRow[] =>
    actors
      .filter((actor) => actor.machine === 'fetcher' && address && actor.address.endsWith(`/${address}`))
      .map((actor, i) => ({ ...actor, key: `${key} fetcher ${i}`, title: 'Fetcher', depth: 3 }));
  return [
    ...(byKey.has('member') ? [row('member', 'member', 'This member', 0)] : []),
    row('job', 'job', 'Job', 0),
    row('checkpoint-coordinator', 'checkpointCoordinator', 'Checkpoint coordinator', 1),
    ...sources.flatMap(({ name, readers }) => [
      row(
        `source-coordinator:${name}`,
        'sourceCoordinator',
        sources.length > 1 ? `Source ${name}` : 'Source coordinator',
        1,
      ),
      ...readers.flatMap(({ subtaskId }) => {
        const reader = row(`reader:${name}/${subtaskId}`, 'reader', `Reader ${subtaskId}`, 2);
        return [reader, ...fetchersOf(reader)];
      }),
    ]),
  ];
}

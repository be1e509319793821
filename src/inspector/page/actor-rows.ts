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

/** Of parallel regions, the first stands for the whole. */
export function leafPathOf(state: StateValue): string[] {
  if (typeof state === 'string') return [state];
  const [first] = Object.entries(state);
  return first ? [first[0], ...leafPathOf(first[1] ?? {})] : [];
}

export function leafOf(state: StateValue): string {
  return leafPathOf(state).at(-1) ?? '';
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
      .map((actor, i) => ({ ...actor, key: `${key} fetcher ${i}`, title: 'Fetcher', depth: 4 }));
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
        const reader = row(`reader:${name}/${subtaskId}`, 'reader', `Reader ${subtaskId}`, 3);
        return [
          row(`subtask:${name}/${subtaskId}`, 'subtask', `Subtask ${subtaskId}`, 2),
          reader,
          ...fetchersOf(reader),
        ];
      }),
    ]),
  ];
}

import type { ChartState, ChartTransition } from './chart.ts';

/** `event [guard]`. The actions of an arrow would crowd a diagram; the JSON has them. */
export function triggerOf({ event, guard }: ChartTransition): string {
  return `${event ?? 'always'}${guard === null ? '' : ` [${guard}]`}`;
}

/** What a state does without leaving: on entry, on exit, and for each event that has no target. */
export function activitiesOf({ entry, exit, transitions }: ChartState): string[] {
  const line = (trigger: string, actions: readonly string[]): string =>
    actions.length > 0 ? `${trigger} / ${actions.join(', ')}` : trigger;
  return [
    ...(entry.length > 0 ? [line('entry', entry)] : []),
    ...(exit.length > 0 ? [line('exit', exit)] : []),
    ...transitions.filter(({ targets }) => targets.length === 0).map((stay) => line(triggerOf(stay), stay.actions)),
  ];
}

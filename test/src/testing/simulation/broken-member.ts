import { machines } from '../../../../machines/index.ts';
import { runTrial } from '../../../../src/testing/simulation/trial-run.ts';
import { STORIES } from './cluster-stories.ts';

/** Every story passes with each of these timings, and every broken step is caught with one of them. */
export const TIMINGS = 6;

const { guards, actions } = machines.member.implementations;

/** What to provide in the place of each guard and action of the member's machine. */
export const BROKEN_STEPS = Object.fromEntries([
  ...Object.keys(guards).flatMap((name) => [
    [`${name} always holds`, { guards: { [name]: () => true } }],
    [`${name} never holds`, { guards: { [name]: () => false } }],
  ]),
  ...Object.keys(actions).map((name) => [`${name} does nothing`, { actions: { [name]() {} } }]),
]);

export function substitutesBreaking(step) {
  return { machines: { ...machines, member: machines.member.provide(BROKEN_STEPS[step]) } };
}

export function runStory(name, timingSeed, substitutes = {}) {
  return runTrial({ ...STORIES[name], timingSeed }, substitutes);
}

/** The story and the timing that catch this broken step. A known pair only saves the search. */
export async function storyCatching(step, known) {
  const substitutes = substitutesBreaking(step);
  const timings = Array.from({ length: TIMINGS }, (_, i) => i + 1);
  const pairs = timings.flatMap((timing) => Object.keys(STORIES).map((name) => [name, timing]));
  const isKnown = ([name]) => name === known?.[0];
  for (const pair of [...(known?.[0] in STORIES ? [known] : []), ...pairs.filter(isKnown), ...pairs]) {
    const { violation } = await runStory(...pair, substitutes);
    if (violation) return { pair, violation };
  }
  throw new Error(`No story notices that ${step}.`);
}

import type { Locate } from '../contracts/located-records.ts';

/** For a batch that is left when those at the `dropped` places, which ascend, are taken out of the one that `locate` knows. */
export function withoutDropped(locate: Locate | undefined, dropped: readonly number[]): Locate | undefined {
  if (!locate || dropped.length === 0) return locate;
  return (index) => locate(dropped.reduce((place, gone) => (gone <= place ? place + 1 : place), index));
}

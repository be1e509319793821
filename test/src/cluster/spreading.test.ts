import fc from 'fast-check';
import { expect, it } from 'vitest';
import { hasRoom, totalThreads, wouldRelieve } from '../../../src/cluster/member/spreading.ts';

it("gives each member its threads' share of the readers, in whatever order they ask", () => {
  const threads = fc.array(fc.integer({ min: 1, max: 8 }), { minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(threads, fc.integer({ min: 1, max: 40 }), fc.infiniteStream(fc.nat()), (counts, parallelism, dice) => {
      const loads = counts.map((threads, i) => ({ id: `${i}`, threads, readers: 0 }));
      for (let placed = 0; placed < parallelism; placed++) {
        const willing = loads.filter(({ id }) => hasRoom(id, loads, parallelism));
        willing[dice.next().value % willing.length].readers++;
      }
      for (const { threads, readers } of loads) {
        expect(Math.abs(readers - (parallelism * threads) / totalThreads(loads))).toBeLessThan(1);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

it.each([
  [2, 1, true],
  [1, 1, false],
  [4, 4, false],
])('with %i readers on %i threads, a newcomer relieves the member: %s', (readers, threads, expected) => {
  const loads = [
    { id: 'old', threads, readers },
    { id: 'new', threads: 1, readers: 0 },
  ];
  expect(wouldRelieve('new', loads)).toBe(expected);
});

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SplitQueue } from '../../../src/sources/split-queue.ts';

it('keeps the order that an array would, as splits leave and come back', () => {
  const steps = fc.array(fc.tuple(fc.constantFrom(...'abcdef'), fc.constantFrom('push', 'unshift')), { minLength: 80 });
  const property = fc.property(steps, (changes) => {
    const queue = new SplitQueue();
    let ids = [];
    for (const [id, way] of changes) {
      if (queue.delete(id)) {
        ids = ids.filter((other) => other !== id);
      } else {
        queue[way]({ id });
        ids[way](id);
      }
      expect([queue.size, queue.first()?.id]).toEqual([ids.length, ids[0]]);
    }
    expect(queue.toArray()).toEqual(ids.map((id) => ({ id })));
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

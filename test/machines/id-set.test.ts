import fc from 'fast-check';
import { expect, it } from 'vitest';
import { hashOfId, IdSet } from '../../machines/id-set.ts';

it('behaves as a Set, and leaves earlier sets as they were', () => {
  const ids = fc.array(fc.constantFrom('', '__proto__', 'é', ...'abcde'));
  const property = fc.property(fc.array(fc.tuple(fc.boolean(), ids)), (changes) => {
    const history = [[new IdSet(), []]];
    for (const [adds, changed] of changes) {
      const [set, model] = history.at(-1);
      if (adds) history.push([set.with(changed), [...new Set([...model, ...changed])].sort()]);
      else history.push([set.without(changed), model.filter((id) => !changed.includes(id))]);
    }
    for (const [set, model] of history) expect([set.size, set.toJSON()]).toEqual([model.length, model]);
  });
  fc.assert(property, { seed: 1 });
});

it('tells apart ids that share a leaf', () => {
  const ids = Array.from({ length: 5000 }, (_, i) => `split-${i}`);
  const set = new IdSet().with(ids).without(ids.filter((_, i) => i % 2 === 1));
  expect(ids.filter((id, i) => set.has(id) !== (i % 2 === 0))).toEqual([]);
});

it('hashes by FNV-1a, folded, so that the hash assigner places splits as it always did', () => {
  const published = [0x811c9dc5, 0xe40c292c, 0xbf9cf968];
  expect(['', 'a', 'foobar'].map(hashOfId)).toEqual(published.map((hash) => (hash ^ (hash >>> 16)) >>> 0));
});

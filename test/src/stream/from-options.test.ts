import { expect, it } from 'vitest';
import { from, hybrid, merge, run, sequence } from '../../../src/index.ts';
import { liveFeed } from '../../support/live-feed.ts';

const numbers = sequence(1, 3);
const named = (name) => from(numbers, { name });
const refusal = (text) => expect.objectContaining({ code: 'INVALID_OPTION', message: expect.stringContaining(text) });

it.each([
  [{ watermarks: null }, 'watermarks'],
  [{ watermarks: { outOfOrder: -1 } }, 'watermarks.outOfOrder'],
  [{ watermarks: { outOfOrder: 'soon' } }, 'watermarks.outOfOrder'],
  [{ watermarks: { outOfOrdre: 1 } }, 'outOfOrdre'],
  [{ watermarks: { timestamp: 'at' } }, 'watermarks.timestamp'],
  [{ watermarks: { generator: {} } }, 'watermarks.generator'],
  [{ watermarks: { generator() {}, outOfOrder: 0 } }, 'watermarks.outOfOrder'],
  [{ watermarks: { idleAfter: 0 } }, 'watermarks.idleAfter'],
  [{ watermarks: { align: true } }, 'watermarks.align'],
  [{ watermarks: { align: {} } }, 'watermarks.align.maxDrift'],
  [{ watermarks: { align: { maxDrift: -1 } } }, 'watermarks.align.maxDrift'],
  [{ watermarks: { align: { maxDrift: 1, group: '' } } }, 'watermarks.align.group'],
  [{ rateLimit: 10 }, 'rateLimit'],
  [{ rateLimit: {} }, 'rateLimit'],
  [{ rateLimit: { perSecond: 1, perCheckpoint: 1 } }, 'rateLimit'],
  ...[0, -1, NaN, Infinity, '10'].map((perSecond) => [{ rateLimit: { perSecond } }, 'rateLimit.perSecond']),
  ...[0, 1.5].map((perCheckpoint) => [{ rateLimit: { perCheckpoint } }, 'rateLimit.perCheckpoint']),
  [{ endWhen: true }, 'endWhen'],
])('from() refuses %j, naming %s', (options, name) => {
  expect(() => from(numbers, options)).toThrow(refusal(name));
});

it.each([
  ['at least one', () => merge()],
  ['Argument 2', () => merge(named('a'), numbers)],
  ['Stream 2 of merge() has no name', () => merge(named('a'), from(numbers))],
  ["the name 'a'", () => merge(merge(named('a'), named('b')), named('a'))],
  ['hybrid()', () => hybrid()],
  ['hybrid()', () => hybrid(() => numbers)],
  ['hybrid()', () => hybrid(numbers, named('a'))],
  ['Source 2 of the hybrid is unbounded', () => hybrid(numbers, liveFeed({}), numbers)],
])('a wrong combination is refused with "%s"', (text, combine) => {
  expect(combine).toThrow(refusal(text));
});

it('refuses batch mode for an unbounded source', async () => {
  const job = from(liveFeed({}), { name: 'live' }).forEachBatch(() => undefined);
  await expect(run(job, { mode: 'batch' })).rejects.toEqual(refusal("'live' is unbounded"));
});

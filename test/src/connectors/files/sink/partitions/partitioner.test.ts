import fc from 'fast-check';
import { expect, it } from 'vitest';
import { fileSink } from '../../../../../../src/connectors/files/sink/file-sink.ts';
import { partitionerOf } from '../../../../../../src/connectors/files/sink/partitions/partitioner.ts';

const group = (partitionBy, records, timestamps?) => [
  ...partitionerOf(partitionBy)({ records, timestamps, splitId: 'may', watermark: 0 }),
];
const folderOf = (partition) => group(() => partition, [1])[0][0];
const refusal = (message) =>
  expect.objectContaining({ name: 'FatalError', code: 'UNWRITABLE_RECORD', message: expect.stringMatching(message) });

it('groups by the hour or day in UTC, to the millisecond, and keeps the order', () => {
  const midnight = Date.UTC(2026, 4, 1);
  const timestamps = [midnight, midnight - 1, midnight + 13.5 * 3_600_000, midnight + 3_599_999, -0.5];
  expect(group('hour', [...'abcde'], timestamps)).toEqual([
    ['date=2026-05-01/hour=00', ['a', 'd']],
    ['date=2026-04-30/hour=23', ['b']],
    ['date=2026-05-01/hour=13', ['c']],
    ['date=1969-12-31/hour=23', ['e']],
  ]);
  expect(group('day', [...'abcde'], timestamps)[0]).toEqual(['date=2026-05-01', ['a', 'c', 'd']]);
});

it.each([
  [undefined, /record 'a'.*split 'may' with no timestamp.*watermarks\.timestamp/],
  [[0, NaN], /record 'b'.*no timestamp.*watermarks\.timestamp/],
  [[0, 1.8e15], /outside the years.*milliseconds/],
])('refuses to partition by time with the timestamps %o', (timestamps, message) => {
  expect(() => group('day', ['a', 'b'], timestamps)).toThrow(refusal(message));
});

it('gives a function the split and the timestamp', () => {
  expect(group((record, info) => ({ record, ...info }), [1, 2], [5, NaN])).toEqual([
    ['record=1/splitId=may/timestamp=5', [1]],
    ['record=2/splitId=may/timestamp=__HIVE_DEFAULT_PARTITION__', [2]],
  ]);
});

it.each([
  [{ k: '../x' }, 'k=..%2Fx'],
  [{ k: 'a=b:%\\\n\0\x7fé😀' }, 'k=a%3Db%3A%25%5C%0A%00%7Fé😀'],
  [{ k: '' }, 'k='],
  [{ k: null }, 'k=__HIVE_DEFAULT_PARTITION__'],
  [{ k: '__HIVE_DEFAULT_PARTITION__' }, 'k=%5F_HIVE_DEFAULT_PARTITION__'],
  [{ _id: 1n, '../k': true }, '%5Fid=1/%2E.%2Fk=true'],
  [{ k: new Date(0) }, 'k=1970-01-01T00%3A00%3A00.000Z'],
])('escapes %o as Hive does', (partition, folder) => {
  expect(folderOf(partition)).toBe(folder);
});

it('gives each value a name of its own that a disk can hold', () => {
  const unit = fc.constantFrom(...'a./%~7E_\0é😀\ufffd', '\ud83d', '\ud83e');
  const starts = fc.constantFrom('', 'a'.repeat(251), 'é'.repeat(300), '/'.repeat(83), '😀'.repeat(63));
  fc.assert(
    fc.property(starts, fc.array(fc.string({ unit, maxLength: 3 }), { minLength: 30 }), (start, ends) => {
      const names = [...new Set(ends)].map((end) => Buffer.from(folderOf({ k: start + end })));
      for (const name of names) {
        expect(name.length).toBeLessThanOrEqual(255);
        expect(name.toString()).toMatch(/^k=([^/\\%\0]|%[\dA-F]{2})*$/);
      }
      expect(new Set(names.map(String)).size).toBe(names.length);
    }),
    { seed: 1 },
  );
});

it.each([
  ['eu', /returns no object.*\{ region: 'eu' \}/],
  [undefined, /returns no object/],
  [{}, /returns no object/],
  [['eu'], /returns no object/],
  [Promise.resolve({ k: 1 }), /returns a promise/],
  [{ ...[...'123456789'] }, /1 to 8 fields/],
  [{ '': 1 }, /name is empty/],
  [{ ['k'.repeat(129)]: 1 }, /longer than 128/],
  [{ k: {} }, /'k' that cannot name a folder/],
  [{ k: new Date(NaN) }, /'k' that cannot name a folder/],
])('refuses the partition %o', (partition, message) => {
  expect(() => folderOf(partition)).toThrow(refusal(message));
});

it.each(['month', null, ['region']])('refuses the partitionBy %o at once', (partitionBy) => {
  expect(() => fileSink('out', { partitionBy })).toThrow(/partitionBy of fileSink must be 'hour', 'day' or a function/);
});

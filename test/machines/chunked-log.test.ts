import { produce } from 'immer';
import { expect, it } from 'vitest';
import { ChunkedLog } from '../../machines/chunked-log.ts';

const numbers = (length) => Array.from({ length }, (_, i) => i);

it('leaves every earlier log as it was, across chunks and when two grow from one', () => {
  const logs = [new ChunkedLog()];
  for (const n of numbers(100)) logs.push(logs[n].append(n));
  logs.forEach((log, length) => {
    expect(log.append('fork').toArray()).toEqual([...numbers(length), 'fork']);
    expect([log.length, log.toArray()]).toEqual([length, numbers(length)]);
  });
});

it.each([0, 31, 32, 33, 70])('gives the entries from %i on, and can be appended to', (index) => {
  const log = numbers(70).reduce((grown, n) => grown.append(n), new ChunkedLog());
  expect(log.from(index).append(70).toArray()).toEqual(numbers(71).slice(index));
});

it('keeps an entry that is an array whole, also as JSON', () => {
  expect(JSON.stringify(new ChunkedLog([[1, 2]]).append([]))).toBe('[[1,2],[]]');
});

it('is not drafted by immer', () => {
  const log = new ChunkedLog([1]);
  let seen;
  produce({ log }, (draft) => void (seen = draft.log));
  expect(seen).toBe(log);
});

import { describe, expect, it } from 'vitest';
import { Codec } from '../../actors/serialization/codec.ts';
import { defineSource, from, memoryStore, run, sequence } from '../../src/index.ts';
import { rig } from '../support/driven-job.ts';

it('fails a job whose enumerator has dropped a split that came back', async () => {
  const { source, settled } = rig({ a: 2, b: 1 }, { held: true });
  const job = await settled();
  source.next('addSplitsBack', () => 'dropped');
  source.reader(0).crash();
  await job.settle();
  source.release();
  expect(await job.failure).toMatchObject({ code: 'UNREAD_SPLITS', message: expect.stringContaining("got 'a' back") });
});

describe('the default serializer', () => {
  const codec = new Codec('a split');
  class Cursor {
    #page = 1;
    get page() {
      return this.#page;
    }
  }
  class Position {
    constructor(at) {
      this.at = at;
    }
  }

  it.each([
    [{ cursor: new Cursor() }, 'cursor is an instance of Cursor'],
    [{ parts: [1, Promise.resolve()] }, 'parts.1 is an instance of Promise'],
    [new Map([['a', { read() {} }]]), 'a.read is a function'],
    [{ bytes: new ArrayBuffer(1) }, 'bytes is an instance of ArrayBuffer'],
    [new Position(new Date()), 'at is an instance of Date within'],
  ])('refuses what it would lose (%#)', (value, words) => {
    expect(() => codec.encode(value)).toThrow(words);
  });

  it('keeps the public fields of an instance, and a value that occurs twice', () => {
    const shared = new Set([new Date(5)]);
    const value = { position: new Position(3), twice: [shared, shared] };
    expect(codec.decode(codec.encode(value))).toEqual({ position: { at: 3 }, twice: [shared, shared] });
  });
});

it.each([
  ['another kind of source', defineSource({ discover: () => [], read: () => [] })],
  ['a sequence that starts elsewhere', sequence(1, 5)],
])('refuses to resume %s from the state of a sequence', async (_, other) => {
  const state = memoryStore();
  await run(
    from(sequence(100, 103)).forEachBatch(() => {}),
    { state },
  );
  await expect(
    run(
      from(other).forEachBatch(() => {}),
      { state },
    ),
  ).rejects.toMatchObject({
    code: 'STATE_MISMATCH',
    message: expect.stringContaining('a sequence from 100'),
  });
});

it('refuses a string from flatMap, which would become its characters', async () => {
  const job = from(sequence(1, 1))
    .flatMap(() => 'ab')
    .forEachBatch(() => {});
  await expect(run(job)).rejects.toMatchObject({ code: 'INVALID_TRANSFORM' });
});

import { describe, expect, it } from 'vitest';
import { defineSource } from '../../../../src/index.ts';
import { checkSource } from '../../../../src/testing/connectors/source/check-source.ts';
import {
  ListReader,
  RecallingEnumerator,
  YieldingReader,
  listSource,
  PullEnumerator,
  RECORDS,
  ReplayingEnumerator,
} from './list-source.ts';

const IMPATIENT = { timeout: '1s' };

const json = {
  version: 1,
  serialize: (value) => Buffer.from(JSON.stringify(value)),
  deserialize: (_, bytes) => JSON.parse(Buffer.from(bytes).toString()),
};

/** A subclass with these methods in place of its own. */
function changed(Base, methods) {
  class Changed extends Base {}
  Object.assign(Changed.prototype, methods);
  return Changed;
}

const withReader = (methods) => () => listSource({ Reader: changed(ListReader, methods) });
const withEnumerator =
  (methods, Base = PullEnumerator) =>
  () =>
    listSource({ Enumerator: changed(Base, methods) });

function counting(resumeAfter, definition = {}) {
  return () =>
    defineSource({
      discover: () => [{ id: 'only', next: 0 }],
      *read(split) {
        for (let n = split.next; n < 4; n++) yield { records: [n], resume: { ...split, next: resumeAfter(n) } };
      },
      ...definition,
    });
}

async function expectFault(check, code, ...words) {
  const error = await check.then(
    () => expect.fail('The check passed.'),
    (fault) => fault,
  );
  expect(error.code, error.message).toBe(code);
  for (const some of words) expect(error.message).toContain(some);
  return error;
}

describe('checkSource, of a resume point', () => {
  it('names one that repeats, with the split, the record, the trial and the way out', async () => {
    const { message } = await expectFault(checkSource(counting((n) => n)), 'SOURCE_RESUME_REPEATS');
    expect(message.split('\n')).toEqual([
      `A resume point repeats: split 'only', restored as { id: "only", next: 0 }, gave 0 again, which was committed before the crash.`,
      'Trial: one reader, which crashes after each checkpoint.',
      expect.stringMatching(/^Fix: .*just past the last record emitted/),
    ]);
  });

  it('names one that skips', () =>
    expectFault(
      checkSource(counting((n) => n + 2)),
      'SOURCE_RESUME_SKIPS',
      'restored as { id: "only", next: 2 } after 0 was committed',
      'Missing: 1, 3.',
    ));

  it.each([0, 1, 2, 3])('finds one that is wrong only after record %i', (wrong) =>
    expectFault(
      checkSource(counting((n) => (n === wrong ? n : n + 1))),
      'SOURCE_RESUME_REPEATS',
      `gave ${wrong} again`,
    ),
  );

  it('finds one inside what a reader would emit in a single poll', () => {
    const makeSource = withReader({
      emit(output, split) {
        const list = this.lists[split.id];
        split.at ??= split.next;
        while (output.budget > 0 && split.at < list.length) output.collect(list[split.at++]);
        if (split.at === list.length) split.next = split.at;
      },
      snapshotState() {
        return this.splits.map(({ id, next }) => ({ id, next }));
      },
    });
    return expectFault(checkSource(makeSource), 'SOURCE_RESUME_REPEATS', '"a0"');
  });

  it('finds a repeat among records that are all equal', () => {
    const Reader = changed(ListReader, {
      snapshotState() {
        return this.splits.map((split) => ({ ...split, next: Math.min(split.next, 2) }));
      },
    });
    return expectFault(
      checkSource(() => listSource({ Reader, lists: { a: [7, 7, 7] } })),
      'SOURCE_RESUME_REPEATS',
    );
  });

  it.each([
    ['repeats', (n) => n, 'SOURCE_RESUME_REPEATS'],
    ['skips', (n) => n + 2, 'SOURCE_RESUME_SKIPS'],
  ])('finds one that %s in an unbounded source', (_, resumeAfter, code) =>
    expectFault(checkSource(counting(resumeAfter, { endless: true }), { expected: [0, 1, 2, 3], ...IMPATIENT }), code),
  );

  it('names one that loses what the records depend on', () => {
    function* read(split) {
      for (let n = split.next, row = 0; n < 3; n++)
        yield { records: [{ n, row: row++ }], resume: { ...split, next: n + 1 } };
    }
    return expectFault(checkSource(counting(undefined, { read })), 'SOURCE_RESUME_ALTERS', '{ n: 1, row: 0 }');
  });

  it('names a split that a snapshot leaves out', () =>
    expectFault(checkSource(withReader({ snapshotState: () => [] })), 'SOURCE_RESUME_SKIPS', 'left out of a snapshot'));

  it('names a split whose order depends on where reading starts', () => {
    function* read({ id, left }) {
      const rest = left.length === 3 ? [...left] : left.toReversed();
      while (rest.length > 0) yield { records: [rest.shift()], resume: { id, left: rest.toSorted() } };
    }
    const discover = () => [{ id: 'only', left: [1, 2, 3] }];
    return expectFault(
      checkSource(() => defineSource({ discover, read })),
      'SOURCE_OUT_OF_ORDER',
      "split 'only' changes: record 2 is 3, and was 2",
    );
  });
});

describe('checkSource, of an enumerator', () => {
  it('names returned splits that are dropped', () =>
    expectFault(checkSource(withEnumerator({ addSplitsBack() {} })), 'SOURCE_SPLITS_DROPPED', "'a'"));

  it('names a split that is dropped only when it is returned a second time', () => {
    const makeSource = withEnumerator({
      addSplitsBack(splits) {
        this.pending.unshift(...splits.filter((split) => !split.retried).map((split) => ({ ...split, retried: true })));
      },
    });
    return expectFault(checkSource(makeSource), 'SOURCE_SPLITS_DROPPED');
  });

  it('names one whose snapshot leaves pending splits out', () =>
    expectFault(
      checkSource(withEnumerator({ snapshotState: () => ({ pending: [] }) })),
      'SOURCE_SPLIT_FORGOTTEN',
      "split 'c'",
    ));

  it('names one that starts afresh when it is restored', () => {
    const makeSource = () => listSource({ restoreEnumerator: listSource().createEnumerator });
    return expectFault(checkSource(makeSource), 'SOURCE_SPLIT_REPEATED');
  });

  it('names one that starts afresh when a finished job runs again', () => {
    const { createEnumerator, restoreEnumerator } = listSource();
    const restore = (context, state) => (context.isRerun ? createEnumerator : restoreEnumerator)(context, state);
    return expectFault(
      checkSource(() => listSource({ restoreEnumerator: restore })),
      'SOURCE_RERUN_REPEATS',
      '"a0"',
    );
  });

  it.each(['assigned', 'returned'])("names a replay that ignores '%s' entries", (ignored) => {
    function replay(log) {
      ReplayingEnumerator.prototype.replay.call(
        this,
        log.filter(({ type }) => type !== ignored),
      );
    }
    return expectFault(checkSource(withEnumerator({ replay })), 'SOURCE_REPLAY_WRONG');
  });
});

describe('checkSource, of a serializer', () => {
  const withSplit = (extra, splitSerializer) => () =>
    listSource({
      splitSerializer,
      createEnumerator: (context) => new PullEnumerator(context, { pending: [{ id: 'a', next: 0, ...extra }] }),
    });

  it('names the field of a split that changes', () =>
    expectFault(
      checkSource(withSplit({ window: { since: new Date(0) } }, json)),
      'SOURCE_SERIALIZER_LOSES',
      "Split 'a'",
      'the field window.since was Date(1970-01-01T00:00:00.000Z) and came back as "1970',
    ));

  it('names the field that the default serializer drops', () =>
    expectFault(checkSource(withSplit({ parse() {} })), 'SOURCE_SERIALIZER_LOSES', 'parse is a function'));

  it('names a serializer that throws', () =>
    expectFault(checkSource(withSplit({ offset: 1n }, json)), 'SOURCE_SERIALIZER_LOSES', 'offset: 1n', 'BigInt'));

  it("names the field of the enumerator's state that is lost", () => {
    const Enumerator = changed(PullEnumerator, {
      snapshotState() {
        return { pending: this.pending, seen: new Set(['a']) };
      },
    });
    return expectFault(
      checkSource(() => listSource({ Enumerator, enumeratorSerializer: json })),
      'SOURCE_SERIALIZER_LOSES',
      "The enumerator's state",
      'the field seen was Set("a") and came back as {}',
    );
  });

  it('names a class that is lost, once a method of it is called', () => {
    class Cursor {
      at = 0;
      advance() {}
    }
    const Reader = changed(ListReader, { emit: (_, split) => split.cursor.advance() });
    const makeSource = () => ({
      ...withSplit({ cursor: new Cursor() })(),
      createReader: listSource({ Reader }).createReader,
    });
    return expectFault(checkSource(makeSource), 'SOURCE_SERIALIZER_LOSES', 'the field cursor was of class Cursor');
  });
});

describe('checkSource, of an undisturbed run', () => {
  it('says how it differs from expected', () =>
    expectFault(
      checkSource(listSource, { expected: [...RECORDS.slice(1), 'z'] }),
      'SOURCE_WRONG_RECORDS',
      'Missing: "z". Not expected: "a0".',
    ));

  it('names a source that differs from run to run', () => {
    let runs = 0;
    return expectFault(
      checkSource(() => listSource({ lists: { a: [++runs] } })),
      'SOURCE_NOT_REPEATABLE',
      'Two undisturbed',
    );
  });

  it('names a source that depends on the number of readers', () => {
    const makeSource = withReader({
      emit(output, split) {
        output.collect(`${split.id} ${split.next++} of ${this.context.parallelism}`);
      },
    });
    return expectFault(checkSource(makeSource), 'SOURCE_NOT_REPEATABLE', 'number of readers');
  });

  it('passes on the error of a source that keeps failing', async () => {
    const cause = new Error('no route');
    function emit() {
      throw cause;
    }
    expect((await expectFault(checkSource(withReader({ emit })), 'SOURCE_FAILED', 'no route')).cause).toBe(cause);
  });
});

describe.concurrent('checkSource, of a job that never ends', () => {
  function handleSplitRequest(subtaskId) {
    if (this.pending.length > 0) this.context.assignSplit(this.pending.shift(), subtaskId);
  }
  const stuckOnOneRecord = withReader({ emit: (output) => output.collect('a0') });

  it.each([
    ['no more splits is never signalled to reader 0', withEnumerator({ handleSplitRequest })],
    ['has not asked for one', withReader({ start() {} })],
    ["never returns 'end-of-input'", withReader({ notifyNoMoreSplits() {} })],
    ["holds split 'a', but neither emits nor finishes", withReader({ pollNext: () => 'nothing-available' })],
    [`a read repeats for ever. Split 'a' has given "a0"`, stuckOnOneRecord],
    ['close() of reader 0 did not return', withReader({ close: () => new Promise(() => {}) })],
  ])('says: %s', (why, makeSource) => expectFault(checkSource(makeSource, IMPATIENT), 'SOURCE_NEVER_ENDS', why));

  it('does not take equal records for a read that repeats', () => {
    async function* read({ id }, { signal }) {
      yield { records: [7, 7], resume: { id, next: 2 } };
      if (!signal.aborted) await new Promise((resolve) => (signal.onabort = resolve));
    }
    return expectFault(checkSource(counting(undefined, { read }), IMPATIENT), 'SOURCE_NEVER_ENDS', 'neither emits');
  });

  it('tells a read that repeats for ever without waiting, where the records are known', () =>
    expectFault(checkSource(stuckOnOneRecord, { expected: RECORDS, timeout: '1h' }), 'SOURCE_NEVER_ENDS', 'for ever'));
});

describe('checkSource, called wrongly', () => {
  it.each([
    ['must be a function', () => checkSource(listSource())],
    ['needs a source', () => checkSource(() => ({}))],
    ["no option 'expect'", () => checkSource(listSource, { expect: [] })],
    ['expected must be an array', () => checkSource(listSource, { expected: 3 })],
    ['needs expected', () => checkSource(counting((n) => n + 1, { endless: true }))],
  ])('says: %s', (words, check) => expectFault(check(), 'INVALID_OPTION', words));
});

describe('checkSource, of recalls', () => {
  const recalling = (enumerator = {}, reader = {}) =>
    checkSource(
      () =>
        listSource({ Enumerator: changed(RecallingEnumerator, enumerator), Reader: changed(YieldingReader, reader) }),
      IMPATIENT,
    );

  it('passes a source that does them right', () => recalling());

  it('names a reader that cannot give up splits', () =>
    expectFault(recalling({}, { removeSplits: undefined }), 'SOURCE_RECALL_WRONG', 'has no removeSplits'));

  it('names a reader that goes on with a recalled split', () =>
    expectFault(recalling({}, { removeSplits() {} }), 'SOURCE_RECALL_WRONG', 'after removeSplits'));

  it('names an enumerator that drops a recalled split', () =>
    expectFault(recalling({ splitsRecalled() {} }), 'SOURCE_RECALL_WRONG', 'The job never ends'));

  it('names an enumerator that takes a recalled split back to its start', () => {
    function splitsRecalled(splits) {
      this.addSplitsBack(splits.map((split) => ({ ...split, next: 0 })));
    }
    return expectFault(recalling({ splitsRecalled }), 'SOURCE_RECALL_WRONG', 'Repeated');
  });

  it("names a replay that leaves out 'recalled'", () => {
    function replay(log) {
      RecallingEnumerator.prototype.replay.call(
        this,
        log.filter(({ type }) => type !== 'recalled'),
      );
    }
    return expectFault(recalling({ replay }), 'SOURCE_RECALL_WRONG', 'dies and replays');
  });
});

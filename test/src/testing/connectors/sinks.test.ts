import { describe, expect, it } from 'vitest';
import { checkSink } from '../../../../src/testing/connectors/sink/check-sink.ts';

/** A sound sink on a database in memory. A test breaks one thing by replacing a method. */
class StagingSink {
  constructor(database) {
    this.database = database;
  }

  createWriter(context) {
    let [written, parts] = [[], 0];
    return {
      write: ({ records }) => this.write(written, records),
      prepare: (checkpointId) => {
        if (written.length === 0) return undefined;
        const name = this.nameOf(context, parts++, checkpointId);
        const { epoch, sourceName, subtaskId, attempt } = context;
        this.database.staged.set(name, { records: written, writer: { epoch, sourceName, subtaskId, attempt } });
        written = [];
        return this.partOf(name);
      },
      close: () => this.closeWriter(context, written),
    };
  }

  write(written, records) {
    written.push(...records);
  }

  nameOf({ epoch, sourceName, subtaskId, attempt }, part) {
    return [epoch, sourceName, subtaskId, attempt, part].join('/');
  }

  partOf(name) {
    return { name };
  }

  closeWriter() {}

  async commit(parts, context) {
    for (const { name } of this.chosen(parts)) await this.commitPart(name, context);
  }

  chosen(parts) {
    return parts;
  }

  commitPart(name, context) {
    if (!this.isDone(name, context)) this.publish(name, context);
  }

  isDone(name) {
    return this.database.done.has(name);
  }

  publish(name) {
    const { staged, done, visible } = this.database;
    if (!staged.has(name)) throw new Error(`${name} is gone`);
    visible.push(...staged.get(name).records);
    done.add(name);
  }

  cleanUp({ isDead }) {
    for (const [name, { writer }] of this.database.staged) if (isDead(writer)) this.database.staged.delete(name);
  }
}

const sound = StagingSink.prototype;

function destinations(methods = {}, extra = {}) {
  return () => {
    const database = { staged: new Map(), done: new Set(), visible: [] };
    return {
      createSink: () => Object.assign(new StagingSink(database), methods),
      readCommitted: () => database.visible,
      ...extra,
    };
  };
}

function ignoreWhatIsGone(name) {
  if (this.database.staged.has(name)) sound.publish.call(this, name);
}

const BROKEN = [
  [
    'a write that is visible at once',
    'SINK_VISIBLE_EARLY',
    'after write()',
    {
      write(_, records) {
        this.database.visible.push(...records);
      },
    },
  ],
  [
    'a prepare that publishes',
    'SINK_VISIBLE_EARLY',
    'after prepare()',
    {
      partOf(name) {
        this.publish(name);
        return { name };
      },
    },
  ],
  [
    'a close that publishes',
    'SINK_VISIBLE_EARLY',
    "after the writer's close()",
    {
      closeWriter(_, written) {
        this.database.visible.push(...written);
      },
    },
  ],
  ['a commit that does nothing', 'SINK_COMMIT_INCOMPLETE', 'Missing: { id: "1", text: "record 1" }', { commit() {} }],
  [
    'a commit that needs a part',
    'SINK_FAILED',
    'a checkpoint with no records',
    { chosen: (parts) => [parts[0], ...parts] },
  ],
  [
    'a commit of the last part only',
    'SINK_COMMIT_INCOMPLETE',
    'several parts of one writer',
    { chosen: (parts) => parts.slice(-1) },
  ],
  [
    'names without the source',
    'SINK_COMMIT_INCOMPLETE',
    'several writers',
    {
      nameOf: (context, part) => sound.nameOf({ ...context, sourceName: '' }, part),
    },
  ],
  [
    'a close that deletes what was prepared',
    'SINK_PREPARED_LOST',
    'when its writer closes',
    {
      closeWriter() {
        this.database.staged.clear();
      },
    },
  ],
  [
    'an open that deletes what was prepared',
    'SINK_PREPARED_LOST',
    'a new process takes over',
    {
      open() {
        this.database.staged.clear();
      },
    },
  ],
  [
    'a writer that relies on open',
    'SINK_PREPARED_LOST',
    'another copy of the sink',
    {
      open() {
        this.write = sound.write;
      },
      write() {},
    },
  ],
  [
    "a cleanUp that takes a live writer's data",
    'SINK_PREPARED_LOST',
    'while its writer is alive',
    {
      cleanUp() {
        this.database.staged.clear();
      },
    },
  ],
  ['a commit that publishes again', 'SINK_COMMIT_NOT_IDEMPOTENT', 'repeated at once', { isDone: () => false }],
  [
    'a commit that remembers only the last',
    'SINK_COMMIT_NOT_IDEMPOTENT',
    'repeated late',
    {
      async commit(parts, { checkpointId }) {
        if (this.database.last !== checkpointId) for (const { name } of parts) this.publish(name);
        this.database.last = checkpointId;
      },
    },
  ],
  [
    'a commit that is remembered in memory',
    'SINK_COMMIT_NOT_IDEMPOTENT',
    'by a new process',
    {
      isDone(name) {
        this.done ??= new Set();
        return this.done.has(name) || !this.done.add(name);
      },
    },
  ],
  [
    'a cleanUp that forgets the last commit',
    'SINK_COMMIT_NOT_IDEMPOTENT',
    'by a new process',
    {
      cleanUp() {
        this.database.done.clear();
      },
    },
  ],
  [
    'a gap between checking and publishing',
    'SINK_COMMIT_NOT_IDEMPOTENT',
    'still under way',
    {
      async commitPart(name) {
        if (!(await this.isDone(name))) this.publish(name);
      },
    },
  ],
  [
    'a commit of all that is staged',
    'SINK_DEAD_DATA_VISIBLE',
    'Not expected: { id: "1"',
    {
      chosen() {
        return [...this.database.staged.keys()].map((name) => ({ name }));
      },
    },
  ],
  [
    'names without the attempt',
    'SINK_NAMES_COLLIDE',
    'two attempts',
    {
      nameOf: (context, _, checkpointId) => sound.nameOf({ ...context, attempt: 0 }, checkpointId),
    },
  ],
  [
    'names without the epoch',
    'SINK_NAMES_COLLIDE',
    'two epochs',
    {
      nameOf: (context, part) => sound.nameOf({ ...context, epoch: 0 }, part),
    },
  ],
  [
    'a part that its serializer changes',
    'SINK_SERIALIZER_LOSES',
    'undo is a function',
    { partOf: (name) => ({ name, undo() {} }) },
  ],
  [
    'a commit that takes gone for done',
    'SINK_LOSS_UNREPORTED',
    'Never visible: { id: "1"',
    { publish: ignoreWhatIsGone },
  ],
  ['the same, with no cleanUp', 'SINK_LOSS_UNREPORTED', 'is gone', { publish: ignoreWhatIsGone, cleanUp: undefined }],
  [
    'records that come back changed',
    'SINK_WRONG_RECORDS',
    'Not expected: { id: 1 }',
    {
      write: (written, records) => void written.push(...records.map(({ id }) => ({ id: Number(id) }))),
    },
  ],
  [
    'a third reader whose records are lost',
    'SINK_NOT_EXACTLY_ONCE',
    'is rescaled',
    {
      partOf: (name) => (name.split('/')[2] === '2' ? undefined : { name }),
    },
  ],
  [
    'a third epoch that cannot open',
    'SINK_FAILED',
    'The job cannot finish',
    {
      open({ epoch }) {
        if (epoch > 2) throw new Error('no such epoch');
      },
    },
  ],
];

describe('checkSink names', () => {
  it.each(BROKEN)('%s', async (_, code, words, methods) => {
    await expect(checkSink(destinations(methods))).rejects.toMatchObject({
      code,
      message: expect.stringContaining(words),
    });
  });

  it.each(['open', 'write', 'commit', 'cleanUp', 'close'])('a call of %s that never returns', async (method) => {
    const check = checkSink(destinations({ [method]: () => new Promise(() => {}) }), { timeout: 50 });
    await expect(check).rejects.toMatchObject({
      code: 'SINK_NEVER_RETURNS',
      message: expect.stringContaining(`${method}() did not return`),
    });
  });
});

describe('checkSink passes', () => {
  it("a sink that stages, with the caller's records", async () => {
    const records = Array.from({ length: 40 }, (_, n) => ({ n: BigInt(n), at: new Date(n) }));
    await expect(checkSink(destinations(), { records })).resolves.toBeUndefined();
  });

  it('a sink that refuses an owner that was superseded', async () => {
    const fenced = {
      open({ epoch }) {
        this.database.epoch = this.epoch = epoch;
      },
      write(written, records) {
        if (this.epoch < this.database.epoch) throw new Error('fenced');
        written.push(...records);
      },
    };
    await expect(checkSink(destinations(fenced))).resolves.toBeUndefined();
  });

  it('a sink that keeps its records in the checkpoint, and upserts them', async () => {
    const makeDestination = () => {
      const table = new Map();
      const createWriter = () => {
        const written = [];
        return { write: ({ records }) => void written.push(...records), prepare: () => written.splice(0) };
      };
      const commit = (parts) => parts.flat().forEach((row) => table.set(row.id, row));
      return { createSink: () => ({ createWriter, commit }), readCommitted: () => table.values() };
    };
    await expect(checkSink(makeDestination)).resolves.toBeUndefined();
  });
});

describe('checkSink', () => {
  it.each([
    ['passes', {}],
    ['fails', { isDone: () => false }],
  ])('has one destination at a time, and closes every sink and destination, when it %s', async (_, methods) => {
    const open = { destinations: 0, sinks: new Set(), mostDestinations: 0 };
    const counted = {
      ...methods,
      open() {
        open.sinks.add(this);
      },
      close() {
        open.sinks.delete(this);
      },
    };
    const make = destinations(counted, { close: () => open.destinations-- });
    await checkSink(() => {
      open.mostDestinations = Math.max(open.mostDestinations, ++open.destinations);
      return make();
    }).catch(() => undefined);
    expect(open).toEqual({ destinations: 0, sinks: new Set(), mostDestinations: 1 });
  });

  it.each([
    ['must be a function', () => checkSink({})],
    ['must return { createSink, readCommitted }', () => checkSink(() => new StagingSink())],
    ['must return a sink', () => checkSink(destinations({}, { createSink: () => undefined }))],
    ['12 or more', () => checkSink(destinations(), { records: [1, 2] })],
    ['all different', () => checkSink(destinations(), { records: Array(12).fill(1) })],
  ])('refuses a wrong call: %s', async (words, check) => {
    await expect(check()).rejects.toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining(words) });
  });
});

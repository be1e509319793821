import { defineSource, from, hybrid, merge, sequence } from '../../../src/index.ts';
import { range } from './case.ts';

const pages = (definition) =>
  defineSource({
    discover: () => [0, 10, 20].map((next) => ({ id: `from-${next}`, next, end: next + 10, since: new Date(0) })),
    async *read(split, { maxRecords }) {
      if (split.since.getTime() !== 0) throw new Error('The date did not survive.');
      for (let { next } = split; next < split.end;) {
        const records = range(next, Math.min(maxRecords(), 2, split.end - next));
        next += records.length;
        yield { records, resume: { ...split, next } };
      }
    },
    ...definition,
  });

const waitingPages = () =>
  [0, 10, 20].map((next) => ({
    ...{ id: `from-${next}`, next, end: next + 10, since: new Date(0) },
    after: next > 0 ? [`from-${next - 10}`] : [],
  }));

const twoStages = (options) =>
  from(
    hybrid(sequence(0, 15, { splits: 2 }), ({ endState }) => sequence(endState.last + 1, 29, { splits: 2 })),
    options,
  );

export const SOURCE_CASES = {
  sequence: () => ({ stream: (options) => from(sequence(0, 29, { splits: 3 }), options) }),
  'define-source': () => ({ stream: (options) => from(pages(), options) }),
  'define-source-after': () => ({ stream: (options) => from(pages({ discover: waitingPages }), options) }),
  'define-source-round-robin': () => ({
    stream: (options) => from(pages({ assigner: 'round-robin' }), options),
    options: { parallelism: 2 },
  }),
  'hybrid-first-source': () => ({ stream: twoStages }),
  'hybrid-second-source': () => ({ stream: twoStages, diesAtCommit: 4 }),
  'merge-with-watermarks': () => ({
    stream(options) {
      const timed = { ...options, watermarks: { timestamp: (id) => 1000 * (1 + (id % 15)) } };
      const halves = { low: sequence(0, 14, { splits: 1 }), high: sequence(15, 29, { splits: 1 }) };
      return merge(...Object.entries(halves).map(([name, source]) => from(source, { ...timed, name })));
    },
    options: { mode: 'streaming' },
    perCheckpoint: 4,
  }),
};

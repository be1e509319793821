// An unbounded job of two sources, whose transform and commit fail now and then, and whose threads die.
import { setTimeout as delay } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import { defineSource, from, type Job, merge } from 'headwater';
import { fileSink, fileSource } from 'headwater/files';

export interface Numbered {
  readonly split: string;
  readonly n: number;
}

const PAGE = 100;
const ONE_FAULT_IN = { records: 200_000, threadsRecords: 500_000, commits: 30 };
const strikes = (oneIn: number): boolean => Math.random() * oneIn < 1;

const counters = defineSource({
  endless: true,
  discover: () => Array.from({ length: 8 }, (_, i) => ({ id: `counter-${i}`, n: 0 })),
  async *read({ id, n }, { signal }) {
    for (; ; n += PAGE) {
      await delay(25, undefined, { signal });
      const records = Array.from({ length: PAGE }, (_, i): Numbered => ({ split: id, n: n + i }));
      yield { records, resume: { id, n: n + PAGE } };
    }
  },
});

function unreliably(record: Numbered): Numbered {
  if (strikes(ONE_FAULT_IN.records)) throw new Error('A transform failed.');
  if (strikes(ONE_FAULT_IN.threadsRecords) && !isMainThread) process.exit(1);
  return record;
}

export default function soakJob({ input, output }: { input: string; output: string }): Job {
  const sink = fileSink<Numbered>(output);
  const commit = sink.commit.bind(sink);
  sink.commit = async (prepared, context) => {
    await commit(prepared, context);
    if (strikes(ONE_FAULT_IN.commits)) throw new Error('A commit failed.');
  };
  return merge(
    from(counters, { name: 'counters', watermarks: { timestamp: ({ n }) => n } }).map(unreliably),
    from(fileSource<Numbered>(input, { watch: '500ms' }), { name: 'files' }),
  ).to(sink);
}

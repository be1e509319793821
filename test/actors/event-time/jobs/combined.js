import { existsSync, writeFileSync } from 'node:fs';
import process from 'node:process';
import { threadId } from 'node:worker_threads';
import { defineSource, from, hybrid, merge, sequence } from 'headwater';

const watermarks = { timestamp: (n) => n, align: { maxDrift: 20, group: 'all' } };

/** Two endless splits that share the numbers after `last` between them. */
function liveAfter(last) {
  return defineSource({
    endless: true,
    discover: () => [1, 2].map((step) => ({ id: `live ${step}`, next: last + step })),
    *read({ id, next }, { metrics }) {
      metrics.counter('opened').add(1);
      for (; ; next += 2) yield { records: [next], resume: { id, next: next + 2 } };
    },
  });
}

const sink = {
  createWriter() {
    const records = [];
    return { write: (batch) => void records.push(...batch.records), prepare: () => records.splice(0) };
  },
  commit: (parts) => void process.emit('committed', parts.flat()),
};

export default ({ marker }) => {
  const switching = hybrid(sequence(1, 100), ({ maxTimestamp }) => liveAfter(maxTimestamp));
  const tagged = (source) => (n) => {
    if (source === 'switching' && n === 150 && !existsSync(marker)) {
      writeFileSync(marker, '');
      throw new Error('once');
    }
    return { source, n, threadId };
  };
  return merge(
    from(switching, { name: 'switching', watermarks, endWhen: (n) => n > 200 }).map(tagged('switching')),
    from(sequence(1, 200), { name: 'limited', watermarks, rateLimit: { perSecond: 2000 } }).map(tagged('limited')),
  ).to(sink);
};

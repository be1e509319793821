import { existsSync, writeFileSync } from 'node:fs';
import { threadId } from 'node:worker_threads';
import { BadRecordError, FatalError, from, sequence } from 'headwater';

const TROUBLES = {
  exit: () => process.exit(3),
  uncaught: () => new Promise(() => setImmediate(() => JSON.parse('{'))),
  memory() {
    for (const hoard = []; ;) hoard.push(new Array(100_000).fill(hoard.length));
  },
  fatal: () => Promise.reject(new FatalError('denied', { code: 'DENIED', cause: new RangeError('too far') })),
  badRecord: () => Promise.reject(new BadRecordError('odd')),
  plain() {
    const error = new TypeError('no route', { cause: { status: 503, retry: [1] } });
    throw Object.assign(error, { code: 'ENOROUTE', socket: () => 'cannot be cloned' });
  },
};

/** Its writers prepare the records themselves, so that the commit can hand them to the test on the main thread. */
const sink = {
  createWriter() {
    const records = [];
    return { write: (batch) => void records.push(...batch.records), prepare: () => records.splice(0) };
  },
  commit: (parts) => void process.emit('committed', parts.flat()),
};

/** The trouble strikes at the number 7, until the marker file exists. */
export default ({ trouble, marker, label } = {}) =>
  from(sequence(1, 12))
    .mapAsync(async (n) => {
      if (trouble && n === 7 && !existsSync(marker)) {
        writeFileSync(marker, '');
        await TROUBLES[trouble]();
      }
      return { n, threadId, label };
    })
    .to(sink);

import { from, sequence } from 'headwater';

export const committed = [];

const sink = {
  createWriter() {
    const records = [];
    return { write: (batch) => void records.push(...batch.records), prepare: () => records.splice(0) };
  },
  commit: (parts) => void committed.push(...parts.flat()),
};

/** The squares of 1 to 1000. */
export function squares({ failsOnce = false, perCheckpoint } = {}) {
  return from(sequence(1, 1000, { splits: 5 }), { rateLimit: perCheckpoint && { perCheckpoint } })
    .map((n) => {
      if (n !== 500 || !failsOnce) return n * n;
      failsOnce = false;
      throw new Error('unlucky');
    })
    .to(sink);
}

// Eight endless splits. The even ones, which start on one reader, have records for as long as it can take them.
import { setTimeout as delay } from 'node:timers/promises';
import { defineSource, from, type Job, type Sink } from 'headwater';
import { type InputEvent, type OutputEvent, reshape } from './event-work.ts';

/** The ids of one split's records, `from` one `to` before the other. */
interface Stretch {
  readonly splitId: string;
  readonly from: number;
  to: number;
}

const PAGE = 1000;
const QUIET_PAUSE_MS = 100;

function lineOf(id: number): string {
  const rest = `"user":"user-${id % 9973}","type":"view","country":"NL","amount":${(id % 5000) / 100},"page":"/items/${id % 997}"`;
  return `{"id":${id},"time":${1_700_000_000_000 + id},${rest}}`;
}

/** Encodes each record and keeps none. It fails unless each split's records are committed once and in order. */
function checkingSink(): Sink<OutputEvent, Stretch[]> {
  const committed = new Map<string, number>();
  return {
    createWriter() {
      const stretches: Stretch[] = [];
      return {
        write({ splitId, records }) {
          const stretch = { splitId, from: records[0]!.id, to: records[0]!.id };
          for (const record of records)
            if (record.id !== stretch.to++ || !JSON.stringify(record)) throw new Error(`${splitId} is out of order.`);
          const last = stretches.findLast((earlier) => earlier.splitId === splitId);
          if (last?.to === stretch.from) last.to = stretch.to;
          else stretches.push(stretch);
        },
        prepare: () => stretches.splice(0),
      };
    },
    commit(prepared) {
      for (const { splitId, from, to } of prepared.flat()) {
        if (from !== (committed.get(splitId) ?? 0)) throw new Error(`${splitId} goes on at ${from}.`);
        committed.set(splitId, to);
      }
    },
  };
}

export default function skewedJob({ assigner }: { assigner: 'round-robin' | 'balanced' }): Job {
  const source = defineSource({
    endless: true,
    assigner,
    discover: () => Array.from({ length: 8 }, (_, i) => ({ id: `split-${i}`, size: i % 2 === 0 ? PAGE : 1, next: 0 })),
    async *read(split, { signal }) {
      for (let { next } = split; ;) {
        if (split.size < PAGE) await delay(QUIET_PAUSE_MS, undefined, { signal });
        const records = Array.from({ length: split.size }, () => lineOf(next++));
        yield { records, resume: { ...split, next } };
      }
    },
  });
  return from(source)
    .map((line) => reshape(JSON.parse(line) as InputEvent))
    .to(checkingSink());
}

// A job that is slow enough to watch: made-up orders, in one split for each region and hour.
import { setTimeout as delay } from 'node:timers/promises';
import { defineSource, from, type Job, type Sink } from 'headwater';

const REGIONS = ['europe', 'americas', 'asia', 'africa'];
const FIRST_HOUR_MS = Date.UTC(2026, 4, 4);
const HOUR_MS = 3_600_000;
const PAGE = 400;

interface Order {
  readonly id: number;
  readonly placedAtMs: number;
}

/** The inspector draws a bar for a split that has a `position` and an `end`. */
function splitsFor(hours: number): { id: string; fromMs: number; firstId: number; position: number; end: number }[] {
  let orders = 0;
  return Array.from({ length: hours * REGIONS.length }, (_, i) => {
    const fromMs = FIRST_HOUR_MS + HOUR_MS * Math.floor(i / REGIONS.length);
    const id = `${REGIONS[i % REGIONS.length]}/${new Date(fromMs).toISOString().slice(5, 13)}h`;
    const end = PAGE * (30 + ((i * 37) % 50));
    return { id, fromMs, firstId: (orders += end) - end, position: 0, end };
  });
}

/** Stands for a database. It counts how often each order is committed, and a commit that is repeated changes nothing. */
function countingSink(timesCommitted: Uint8Array): Sink<Order, string> {
  const staged = new Map<string, number[]>();
  return {
    createWriter({ epoch, subtaskId, attempt }) {
      const ids: number[] = [];
      return {
        write: ({ records }) => void ids.push(...records.map(({ id }) => id)),
        async prepare(checkpointId) {
          const name = `${epoch}/${subtaskId}/${attempt}/${checkpointId}`;
          staged.set(name, ids.splice(0));
          await delay(5 + 30 * Math.random());
          return name;
        },
      };
    },
    commit(names) {
      for (const name of names) {
        for (const id of staged.get(name) ?? []) timesCommitted[id]!++;
        staged.delete(name);
      }
    },
  };
}

export function demoJob(hours: number, pageMs: number): { job: Job; timesCommitted: Uint8Array } {
  const splits = splitsFor(hours);
  const timesCommitted = new Uint8Array(splits.reduce((sum, { end }) => sum + end, 0));
  const orders = defineSource({
    discover: () => Promise.resolve(splits),
    async *read(split, { signal }) {
      const { fromMs, firstId, end } = split;
      for (let position = split.position; position < end; position += PAGE) {
        await delay(pageMs * (0.5 + Math.random()), undefined, { signal });
        const records = Array.from({ length: PAGE }, (_, i): Order => {
          return { id: firstId + position + i, placedAtMs: fromMs + Math.floor((HOUR_MS * (position + i)) / end) };
        });
        yield { records, resume: { ...split, position: position + PAGE } };
      }
    },
  });
  const stream = from(orders, { name: 'orders', watermarks: { timestamp: (order) => order.placedAtMs } });
  return { job: stream.to(countingSink(timesCommitted)), timesCommitted };
}

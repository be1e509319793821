import type { Sink } from '../../../../actors/contracts/sink.ts';
import type { Entry } from './history.ts';

export interface Recorder<T> {
  entryOf(record: T, splitId: string, subtaskId: number): Entry;
  committed(entry: Entry): void;
}

/** An exactly-once sink in memory. It outlives the processes of a trial, as a destination would. */
export function recordingSink<T>(recorder: Recorder<T>): Sink<T, number> {
  const prepared = new Map<number, Entry[]>();
  let lastKey = 0;
  return {
    createWriter({ subtaskId }) {
      const written: Entry[] = [];
      return {
        write({ records, splitId }) {
          for (const record of records) written.push(recorder.entryOf(record, splitId, subtaskId));
        },
        prepare() {
          if (written.length === 0) return undefined;
          prepared.set(++lastKey, written.splice(0));
          return lastKey;
        },
      };
    },
    commit(keys) {
      for (const key of keys) {
        for (const entry of prepared.get(key) ?? []) recorder.committed(entry);
        prepared.delete(key);
      }
    },
  };
}

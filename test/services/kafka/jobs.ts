import { onTestFinished, vi } from 'vitest';
import { from, memoryStore, start } from '../../../src/index.ts';
import { kafkaSource } from '../../../src/connectors/kafka/index.ts';

export const eventually = (check) => vi.waitFor(check, { interval: 20, timeout: 50_000 });
export const range = (count, first = 0) => Array.from({ length: count }, (_, index) => first + index);
export const text = ({ value }) => value.toString();
/** Records whose values are these, in one partition. */
export const valued = (values, partition = 0) => values.map((value) => ({ partition, value: String(value) }));

/** Keeps what is committed, once, across the runs that share it. */
export function committingSink() {
  const committed = [];
  const done = new Set();
  const sink = {
    createWriter() {
      let records = [];
      return {
        write: (batch) => void (records = records.concat(batch.records)),
        prepare: () => (records.length > 0 ? { id: crypto.randomUUID(), records: records.splice(0) } : undefined),
      };
    },
    commit(prepared) {
      for (const { id, records } of prepared) {
        if (!done.has(id)) for (const record of records) committed.push(record);
        done.add(id);
      }
    },
  };
  return { sink, committed };
}

/** A job that can be run again and again on one state. Values are read as text, unless the options say otherwise. */
export function kafkaJob(sourceOptions, { fromOptions, ...runOptions } = {}) {
  const state = memoryStore();
  const { sink, committed } = committingSink();
  const warnings = [];
  function begin(changes = {}) {
    const source = kafkaSource({ deserialize: text, ...sourceOptions, ...changes });
    const options = { state, checkpointInterval: '50ms', restart: { attempts: 0 }, ...runOptions };
    const running = start(from(source, fromOptions).to(sink), options);
    running.on('warning', ({ message }) => warnings.push(message));
    running.done.catch(() => {});
    onTestFinished(() => running.stop().catch(() => {}));
    return running;
  }
  return {
    committed,
    warnings,
    begin,
    /** To the end that there is now. Gives what this run committed. */
    async run(changes) {
      const before = committed.length;
      await begin({ stop: sourceOptions.stop ?? 'latest', ...changes }).done;
      return committed.slice(before);
    },
    reaches: (count) => vi.waitUntil(() => committed.length >= count, { interval: 5, timeout: 50_000 }),
  };
}

export function splitsOf(running) {
  return running.status().sources[0]?.readers.flatMap(({ splits }) => splits) ?? [];
}

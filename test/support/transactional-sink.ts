import { FatalError } from '../../src/index.ts';
import { script } from './script.ts';

/**
 * An exactly-once sink in memory.
 * Points: `open`, `createWriter`, `write`, `prepare`, `closeWriter`, `commit`, `partCommitted`, `cleanUp` and `close`.
 */
export function transactionalSink() {
  const done = new Set();
  let partsMade = 0;
  const reach = (point, ...args) => {
    sink.calls.push(point);
    return sink.play(point, ...args);
  };
  const sink = {
    ...script(),
    calls: [],
    committed: [],
    commits: [],
    /** Prepared, and neither committed nor cleaned up. */
    staged: new Map(),
    open: (context) => reach('open', context),
    createWriter(writer) {
      let records = [];
      reach('createWriter', writer);
      return {
        write(batch) {
          records.push(...batch.records);
          return reach('write', batch);
        },
        async prepare() {
          const part = records.length > 0 ? `part ${partsMade++}` : undefined;
          if (part) sink.staged.set(part, { writer, records });
          records = [];
          await reach('prepare');
          return part;
        },
        close: () => reach('closeWriter'),
      };
    },
    async commit(parts, context) {
      sink.commits.push({ parts, checkpointId: context.checkpointId, watermark: context.watermark });
      await reach('commit', context);
      for (const part of parts) {
        if (done.has(part)) continue;
        if (!sink.staged.has(part)) throw new FatalError(`${part} is gone`);
        sink.committed.push(...sink.staged.get(part).records);
        sink.staged.delete(part);
        done.add(part);
        await sink.play('partCommitted');
      }
    },
    async cleanUp(context) {
      await reach('cleanUp', context);
      for (const [part, { writer }] of sink.staged) if (context.isDead(writer)) sink.staged.delete(part);
    },
    close: () => reach('close'),
  };
  return sink;
}

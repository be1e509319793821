import { decodeCheckpoint } from '../../../../actors/serialization/checkpoint-format.ts';
import type { CheckpointStore } from '../../../../actors/contracts/checkpoint-store.ts';
import { FatalError, messageOf } from '../../../../actors/contracts/errors.ts';
import type { Sink } from '../../../../actors/contracts/sink.ts';
import type { Source } from '../../../../actors/contracts/source.ts';
import type { RunningJob } from '../../../../actors/contracts/running-job.ts';
import { defineSource } from '../../../sources/define-source.ts';
import { memoryStore } from '../../../stores/memory-store.ts';
import { start } from '../../../stream/start.ts';
import { from } from '../../../stream/stream.ts';
import { ConnectorFault, PlannedCrash, withoutFullStop } from '../fault.ts';
import { overlay } from '../overlay.ts';
import { describeMismatch, mismatchOf, RecordCounts } from '../record-counts.ts';
import { textOf } from '../value-text.ts';
import type { Site } from './site.ts';

const SPLITS = 3;
const PAGES_IN_A_SPLIT = 4;
const CRASHES = 3;
/** Of each process in turn. */
const PARALLELISMS = [2, 1, 3];

type Point = 'write' | 'prepare' | 'before-store' | 'after-store' | 'commit';

export interface Crash {
  readonly victim: 'reader' | 'process';
  readonly point: Point;
}

export const JOB_TRIALS: Readonly<Record<string, Crash>> = {
  'a job whose readers die after a write': { victim: 'reader', point: 'write' },
  'a job whose readers die after preparing': { victim: 'reader', point: 'prepare' },
  'a job that dies after a write, and is rescaled': { victim: 'process', point: 'write' },
  'a job that dies after preparing, and is rescaled': { victim: 'process', point: 'prepare' },
  'a job that dies just before a checkpoint is stored, and is rescaled': { victim: 'process', point: 'before-store' },
  'a job that dies just after a checkpoint is stored, and is rescaled': { victim: 'process', point: 'after-store' },
  'a job that dies after a commit, before that is recorded, and is rescaled': { victim: 'process', point: 'commit' },
};

/** Fatal, so that the job ends and the next start is that of a new process. */
class ProcessDeath extends FatalError {}

/** Waits for a checkpoint after each page, so that the records are spread over many commits. */
function pacedSource(records: readonly unknown[], checkpoint: () => Promise<unknown>): Source<unknown> {
  const pageSize = Math.ceil(records.length / (SPLITS * PAGES_IN_A_SPLIT));
  const edge = (index: number): number => Math.floor((records.length * index) / SPLITS);
  return defineSource({
    discover: () => Array.from({ length: SPLITS }, (_, i) => ({ id: `split-${i}`, next: edge(i), end: edge(i + 1) })),
    async *read(split, { signal }) {
      const cancelled = new Promise((resolve) => signal.addEventListener('abort', resolve));
      for (let at = split.next; at < split.end; at += pageSize) {
        const next = Math.min(at + pageSize, split.end);
        yield { records: records.slice(at, next), resume: { ...split, next } };
        await Promise.race([checkpoint(), cancelled]);
      }
    },
  });
}

function crashingSink(
  sink: Sink<unknown>,
  site: Site,
  reach: (point: Point) => void,
  hung: ConnectorFault[],
): Sink<unknown> {
  // A job only warns of a cleanUp or a close that fails, so a call that hangs is also noted here.
  const inTime = <R>(method: string, call: () => R | Promise<R>): Promise<R> =>
    site.inTime(method, call).catch((error: unknown) => {
      if (error instanceof ConnectorFault) hung.push(error);
      throw error;
    });
  return overlay(sink, {
    open: (context) => inTime('open', () => sink.open?.(context)),
    cleanUp: (context) => inTime('cleanUp', () => sink.cleanUp?.(context)),
    close: () => inTime("The sink's close", () => sink.close?.()),
    async commit(prepared, context) {
      await inTime('commit', () => sink.commit(prepared, context));
      if (prepared.length > 0) reach('commit');
    },
    createWriter(context) {
      const writer = sink.createWriter(context);
      return {
        async write(batch) {
          await inTime('write', () => writer.write(batch));
          reach('write');
        },
        async prepare(checkpointId) {
          const part = await inTime('prepare', () => writer.prepare(checkpointId));
          if (part !== undefined) reach('prepare');
          return part;
        },
        close: () => inTime("A writer's close", () => writer.close?.()),
      };
    },
  });
}

function crashingStore(store: CheckpointStore, reach: (point: Point) => void): CheckpointStore {
  return {
    async open() {
      const session = await store.open();
      return overlay(session, {
        async write(epoch, checkpoint) {
          const hasData = decodeCheckpoint(checkpoint.bytes).prepared.length > 0;
          if (hasData) reach('before-store');
          await session.write(epoch, checkpoint);
          if (hasData) reach('after-store');
        },
      });
    },
  };
}

/** Runs a job into the sink until it finishes, with crashes at one point of the protocol. */
export async function runJobTrial(site: Site, { victim, point }: Crash): Promise<void> {
  const { records } = site.setup;
  const hung: ConnectorFault[] = [];
  let [crashes, passes] = [0, 0];
  // The first crash comes at the first chance, and the others at the second, so that some follow a commit.
  const reach = (reached: Point): void => {
    if (reached !== point || crashes >= CRASHES || passes++ % 2 === 1) return;
    crashes++;
    throw victim === 'reader' ? new PlannedCrash() : new ProcessDeath('A death that the check planned.');
  };
  const state = crashingStore(memoryStore(), reach);

  for (let process = 0, hasFinished = false; !hasFinished; process++) {
    const sink = crashingSink(await site.createSink(), site, reach, hung);
    const source = pacedSource(records, () => job.checkpoint());
    const job: RunningJob = start(from(source).to(sink), {
      state,
      parallelism: PARALLELISMS[process % PARALLELISMS.length]!,
      restart: { attempts: CRASHES + 3, delay: 1 },
    });
    const failure = await job.done.then(
      () => undefined,
      (error: Error) => error,
    );
    if (hung[0]) throw hung[0];
    hasFinished = !failure;
    if (!failure || failure instanceof ProcessDeath) continue;
    throw site.fault({
      code: 'SINK_FAILED',
      what: `The job cannot finish: ${withoutFullStop(messageOf(failure))}.`,
      advice: "See this error's cause, and look at what the sink does with what a crash left behind.",
      cause: failure,
    });
  }

  const mismatch = mismatchOf(await site.readCommitted(), new RecordCounts(records.map((record) => textOf(record))));
  if (!mismatch) return;
  throw site.fault({
    code: 'SINK_NOT_EXACTLY_ONCE',
    what: `The job finished, but its records are not each committed once. ${describeMismatch(mismatch)}`,
    advice:
      'The single steps of the contract work, so look at what spans them: names or counters that start again in a new ' +
      'process or under another parallelism, and records that the sink changes.',
  });
}

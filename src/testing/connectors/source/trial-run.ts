import type { Job } from '../../../../actors/contracts/job-plan.ts';
import type { BadRecord, Sink } from '../../../../actors/contracts/sink.ts';
import type { Source } from '../../../../actors/contracts/source.ts';
import type { JobHandle } from '../../../../actors/job/job-handle.ts';
import { memoryStore } from '../../../stores/memory-store.ts';
import { launch } from '../../../stream/launch.ts';
import { from } from '../../../stream/stream.ts';
import { PlannedCrash } from '../fault.ts';
import { startTicking } from '../patience.ts';
import { RecordCounts } from '../record-counts.ts';
import { textOf } from '../value-text.ts';
import type { Disturbance, Process } from './disturbances.ts';
import { ForcedRecalls } from './forced-recalls.ts';
import { type Entry, History } from './history.ts';
import { MOST_RECORDS, Progress } from './progress.ts';
import { recordingSink } from './recording-sink.ts';
import { watchedSource } from './watched-source.ts';

/** For sources that wait for a checkpoint without asking for one. No crash point depends on it. */
const CHECKPOINT_INTERVAL_MS = 20;
/** Real I/O may fail now and then, so a source's own failures count only when nothing is committed between them. */
const MOST_FAILURES_IN_A_ROW = 5;

export interface TrialSetup {
  makeSource(): Promise<Source<unknown>>;
  readonly timeoutMs: number;
  /** Unknown in the first run, unless the caller said. */
  readonly wanted: RecordCounts | undefined;
  /** Of each process in turn. */
  readonly parallelisms: readonly number[];
  readonly disturbance: Disturbance | undefined;
}

/** `surplus`: cut short, since more was committed than is wanted. `flood`: the same, far beyond any doubt. */
export type Ending =
  { readonly type: 'ended' | 'surplus' | 'stuck' | 'flood' } | { readonly type: 'failed'; readonly error: Error };

/** Takes a source through one trial on the real runtime: one state and one destination, and any number of processes. */
export class TrialRun {
  readonly history = new History();
  readonly committed = new RecordCounts();
  readonly #setup: TrialSetup;
  readonly #state = memoryStore();
  readonly #output = this.#sinkFor<unknown>(false, (record) => textOf(record));
  readonly #rejections = this.#sinkFor<BadRecord>(true, ({ raw }) => `rejected input ${textOf(raw)}`);
  readonly progress: Progress;
  isUnbounded = false;
  #job: JobHandle | undefined;
  #ending: Ending | 'killed' | undefined;
  #processes = 0;
  #wantedAndCommitted = 0;
  #failuresInARow = 0;

  constructor(setup: TrialSetup) {
    this.#setup = setup;
    this.progress = new Progress(setup.wanted, setup.timeoutMs);
  }

  /** Calling it again runs the ended job again. */
  async run(): Promise<Ending> {
    for (;;) {
      const source = await this.#setup.makeSource();
      const stopTicking = startTicking(this.#setup.timeoutMs, (tickMs) => this.#tick(tickMs));
      const ending = await this.#runProcess(source).finally(stopTicking);
      if (ending !== 'killed') return ending;
    }
  }

  async #runProcess(source: Source<unknown>): Promise<Ending | 'killed'> {
    const { parallelisms } = this.#setup;
    this.#ending = undefined;
    this.isUnbounded = source.boundedness === 'unbounded';
    this.history.readers.clear();
    this.progress.advanced();
    const job = (this.#job = launch(this.#jobOf(source), {
      state: this.#state,
      parallelism: parallelisms[this.#processes++ % parallelisms.length]!,
      checkpointInterval: Math.min(CHECKPOINT_INTERVAL_MS, this.#setup.timeoutMs / 10),
      restart: { attempts: Infinity, delay: 0 },
    }));
    job.events.on('restart', ({ error }) => this.#restarted(error));
    try {
      await job.done;
      return this.#ending ?? { type: 'ended' };
    } catch (error) {
      return { type: 'failed', error: error as Error };
    }
  }

  #jobOf(source: Source<unknown>): Job {
    const { history, progress } = this;
    const { timeoutMs, disturbance = {} } = this.#setup;
    const process: Process = { checkpoint: () => this.#job!.checkpoint(), kill: () => this.#cutShort('killed') };
    const recalls = disturbance.takeRecall && new ForcedRecalls(disturbance.takeRecall);
    const watched = watchedSource(source, { history, progress, disturbance, recalls, process, timeoutMs });
    return from(watched, { badRecords: this.#rejections }).to(this.#output);
  }

  #sinkFor<T>(isRejection: boolean, textOfRecord: (record: T) => string): Sink<T, number> {
    return recordingSink<T>({
      entryOf: (record, splitId, subtaskId) => {
        const text = textOfRecord(record);
        this.#noteEmitted(text, splitId);
        return { text, isRejection, splitId, life: this.history.readers.get(subtaskId)!.serial };
      },
      committed: (entry) => this.#noteCommitted(entry),
    });
  }

  #noteEmitted(text: string, splitId: string): void {
    const { wanted, disturbance } = this.#setup;
    this.progress.sawRecord(text, splitId, disturbance !== undefined);
    const mostRecords = wanted ? 10 * wanted.size + 10_000 : MOST_RECORDS;
    if (!disturbance && this.progress.emitted.size > mostRecords) this.#cutShort({ type: 'flood' });
  }

  #noteCommitted(entry: Entry): void {
    const { wanted, disturbance } = this.#setup;
    this.history.committed.push(entry);
    this.#failuresInARow = 0;
    if (this.committed.add(entry.text) <= (wanted?.countOf(entry.text) ?? 0)) this.#wantedAndCommitted++;
    else if (disturbance) this.#cutShort({ type: 'surplus' });
  }

  #restarted(error: Error): void {
    if (error instanceof PlannedCrash) this.progress.advanced();
    else if (++this.#failuresInARow >= MOST_FAILURES_IN_A_ROW) this.#cutShort({ type: 'failed', error });
  }

  #tick(tickMs: number): void {
    // Closing has a deadline of its own.
    if (this.#job!.status().state === 'stopping') return;
    this.progress.tick(tickMs);
    const isComplete = this.isUnbounded && this.#wantedAndCommitted === this.#setup.wanted!.size;
    if (isComplete && this.progress.isQuiet) this.#job!.stop();
    else if (this.progress.isStuck) this.#cutShort({ type: 'stuck' });
  }

  #cutShort(ending: Ending | 'killed'): void {
    if (this.#ending === undefined || this.#ending === 'killed') this.#ending = ending;
    this.#job!.cancel();
  }
}

import type { AnyActorRef } from 'xstate';
import type { JobStatus } from '../../actors/contracts/job-status.ts';
import type { RunningJob, Summary } from '../../actors/contracts/running-job.ts';
import type { JobReference } from '../stream/launch.ts';
import type { RunOptions } from '../stream/run-options.ts';
import { start } from '../stream/start.ts';
import type { JobActorEmitted } from './job-actor.ts';

/** What a run tells its actor. */
export type News =
  | { readonly type: 'headwater.progressed'; readonly status: JobStatus; readonly announced?: JobActorEmitted }
  | { readonly type: 'headwater.ended'; readonly status: JobStatus; readonly summary: Summary }
  | { readonly type: 'headwater.failed'; readonly status: JobStatus | undefined; readonly error: unknown };

/** As often as readers report. */
const LOOK_INTERVAL_MS = 200;
const EVENT_NAMES = ['checkpoint', 'restart', 'watermark', 'warning'] as const;

/** Runs whose actors are stopped. XState does not wait for a child, so these still hold their states for a moment. */
const closing = new Set<SupervisedRun>();

/** One run of a job, on behalf of an XState actor. */
export class SupervisedRun {
  readonly #options: RunOptions;
  readonly #actor: AnyActorRef;
  readonly #ended: Promise<void>;
  readonly #earlyRequests = new Set<'checkpoint' | 'stop'>();
  #running: RunningJob | undefined;
  #lastProgress = '';
  #isAbandoned = false;

  constructor(job: JobReference, options: RunOptions, actor: AnyActorRef) {
    this.#options = options;
    this.#actor = actor;
    this.#ended = this.#run(job).then((news) => this.#tell(news));
  }

  ask(request: 'checkpoint' | 'stop'): void {
    if (!this.#running) return void this.#earlyRequests.add(request);
    // A failure comes through `done`.
    this.#running[request]().catch(() => undefined);
    this.#lookForProgress();
  }

  /** The job stops cleanly, and nobody hears how that ends. */
  abandon(): void {
    this.#isAbandoned = true;
    closing.add(this);
    void this.#ended.finally(() => closing.delete(this));
    this.ask('stop');
  }

  async #run(job: JobReference): Promise<News> {
    let timer: ReturnType<typeof setInterval> | undefined;
    try {
      await Promise.all([...closing].filter((earlier) => this.#follows(earlier)).map((earlier) => earlier.#ended));
      const running = (this.#running = start(job, this.#options));
      for (const type of EVENT_NAMES) {
        running.on(type, (event) => this.#tellProgress(running.status(), { type, ...event } as JobActorEmitted));
      }
      timer = setInterval(() => this.#lookForProgress(), LOOK_INTERVAL_MS);
      for (const request of this.#earlyRequests) this.ask(request);
      const summary = await running.done;
      return { type: 'headwater.ended', status: running.status(), summary };
    } catch (error) {
      return { type: 'headwater.failed', status: this.#running?.status(), error };
    } finally {
      clearInterval(timer);
    }
  }

  /** Its place in its parent counts too, since an `input` function may make a new store object for the same state. */
  #follows(earlier: SupervisedRun): boolean {
    const [actor, other] = [this.#actor, earlier.#actor];
    const hasSamePlace = actor._parent !== undefined && actor._parent === other._parent && actor.id === other.id;
    return hasSamePlace || (this.#options.state !== undefined && this.#options.state === earlier.#options.state);
  }

  #lookForProgress(): void {
    if (this.#isAbandoned) return;
    const status = this.#running!.status();
    if (progressIn(status) !== this.#lastProgress) this.#tellProgress(status);
  }

  #tellProgress(status: JobStatus, announced?: JobActorEmitted): void {
    this.#lastProgress = progressIn(status);
    this.#tell({ type: 'headwater.progressed', status, announced });
  }

  #tell(news: News): void {
    // XState prints a warning for an event to a stopped actor.
    if (!this.#isAbandoned) this.#actor.send(news);
  }
}

/** Leaves out what changes with the clock alone, so that an idle job does not wake its parent. */
function progressIn({ state, read, written, badRecords, shareDone, sources }: JobStatus): string {
  const readers = sources.map((source) => source.readers.map((reader) => [reader.state, reader.splits.length]));
  return JSON.stringify([state, read, written, badRecords, shareDone, readers]);
}

import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../../../actors/contracts/errors.ts';
import type { JobStatus } from '../../../actors/contracts/job-status.ts';
import type { JobWindow } from '../../../actors/contracts/job-window.ts';
import type { JobEvents, RunningJob } from '../../../actors/contracts/running-job.ts';
import type { Mail } from '../../../machines/mail.ts';
import type { Frame } from '../frame.ts';
import { happeningOf } from './happenings.ts';
import { Recorder, type Sight } from './recorder.ts';
import { Pace } from '../status-source.ts';

/** Not a whole second, or every sample could fall into the same phase of a checkpoint. */
const SAMPLE_EVERY_MS = 1130;
/** Long enough for a checkpoint's or a failover's mail to pass, so that one frame shows it. */
const NEWS_DELAY_MS = 80;
const MOST_FAILURES_AT_ONCE = 64;
const ENDED: readonly JobStatus['state'][] = ['finished', 'stopped', 'failed'];

/** Follows a running job, and says when there is something new to show. */
export class LiveJob {
  readonly #running: RunningJob;
  readonly #window: JobWindow;
  readonly #recorder = new Recorder();
  readonly #changed: () => void;
  readonly #pace = new Pace();
  readonly #stopWatching: () => void;
  readonly #ticker: NodeJS.Timeout;
  #news: NodeJS.Timeout | undefined;
  #status: JobStatus;
  #hasEnded = false;
  /** The messages of the last failures that came by mail. */
  #failuresHeard: string[] = [];

  constructor(running: RunningJob, window: JobWindow, changed: () => void) {
    this.#running = running;
    this.#window = window;
    this.#changed = changed;
    this.#status = running.status();

    this.#recorder.sample(Date.now(), this.#status);
    this.#stopWatching = window.watchMail((_, mail) => this.#withErrorsAsWarnings(() => this.#recordMail(mail)));
    running.on('restart', this.#restarted);
    running.on('warning', this.#warned);
    this.#ticker = setInterval(() => this.#refreshUnlessResting(true), SAMPLE_EVERY_MS).unref();
  }

  get revision(): number {
    return this.#recorder.revision;
  }

  frame(seen: number, find: string): Frame {
    const sight: Sight = { name: this.#window.name, status: this.#status, actors: this.#window.actors() };
    return this.#recorder.frame(Date.now(), sight, seen, find);
  }

  /** For a page that has just opened. */
  lookNow(): void {
    this.#refreshUnlessResting(false);
  }

  /** Someone has pressed a button, and waits to see what came of it. */
  acted(): void {
    this.#pace.wake();
    this.#lookSoon();
  }

  /** Without waiting for the next sample. */
  #lookSoon(): void {
    this.#news ??= setTimeout(() => {
      this.#news = undefined;
      this.#refreshUnlessResting(false);
    }, NEWS_DELAY_MS).unref();
  }

  /** Takes a last look, however dear. */
  async close(): Promise<void> {
    this.#stopWatching();
    this.#running.off('restart', this.#restarted);
    this.#running.off('warning', this.#warned);
    clearInterval(this.#ticker);
    clearTimeout(this.#news);
    this.#refresh(true);
    // The error of a job that has failed comes through a promise.
    await nextTurn();
  }

  #refreshUnlessResting(isSample: boolean): void {
    if (!this.#pace.isResting) this.#pace.run(() => this.#refresh(isSample));
  }

  #refresh(isSample: boolean): void {
    this.#withErrorsAsWarnings(() => {
      this.#status = this.#running.status();
      if (isSample && !this.#hasEnded) this.#sample(this.#status);
      this.#changed();
    });
  }

  /** A throw would end the application from a timer, and the job from its mail. */
  #withErrorsAsWarnings(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#recorder.problem(Date.now(), 'warning', 'inspector', messageOf(error));
    }
  }

  #sample(status: JobStatus): void {
    this.#recorder.sample(Date.now(), status);
    this.#hasEnded = ENDED.includes(status.state);
    // Not before: a handler on `done` would keep a failure that nobody awaits from being reported as unhandled.
    if (status.state !== 'failed') return;
    this.#running.done.catch((error: unknown) => {
      this.#recorder.problem(Date.now(), 'error', 'job', messageOf(error));
    });
  }

  #recordMail(mail: Mail): void {
    const happening = happeningOf(mail);
    if (!happening) return;
    this.#recorder.note(Date.now(), happening);
    if (happening.type === 'part-failed')
      this.#failuresHeard = [...this.#failuresHeard.slice(-MOST_FAILURES_AT_ONCE), happening.message];
    if (['part-failed', 'registered', 'enumerator-restart'].includes(happening.type)) this.#lookSoon();
  }

  readonly #restarted = ({ scope, subtaskId, error }: JobEvents['restart']): void => {
    // The mail names the source too, but not every failure comes by mail, and a cluster's other members hear none.
    const part = scope === 'reader' ? `reader ${subtaskId}` : scope;
    const heard = this.#failuresHeard.indexOf(error.message);
    if (heard >= 0) this.#failuresHeard.splice(heard, 1);
    else this.#recorder.problem(Date.now(), 'error', part, error.message);
    if (scope === 'job') this.#recorder.note(Date.now(), { type: 'job-restart' });
    this.#lookSoon();
  };

  readonly #warned = ({ message }: JobEvents['warning']): void => {
    this.#recorder.problem(Date.now(), 'warning', 'job', message);
  };
}

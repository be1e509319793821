import type { Machines } from '../../machines/index.ts';
import { addresses, toMonitor } from '../../machines/mail.ts';
import type { ActorView, Observation } from '../../machines/observations.ts';
import type { ReaderEffect } from '../../machines/reader/protocol.ts';
import { closeOrWarn } from '../runtime/closing.ts';
import { type JobPlan, sourcePlanOf } from '../contracts/job-plan.ts';
import { toFailure } from '../runtime/failures.ts';
import { FetcherActor } from '../fetcher/fetcher.ts';
import type { StartFetcher } from './built-in-context.ts';
import { activityOf } from './reader-activity.ts';
import { type AttemptOwner, type Deployment, ReaderAttempt } from './reader-attempt.ts';
import { Driver } from '../runtime/driver.ts';
import type { Cancel } from '../runtime/environment.ts';
import type { Runtime } from '../runtime/runtime.ts';

const REPORT_INTERVAL_MS = 200;
/** A report encodes every split that the reader holds, and must stay a small share of its time. */
const REPORT_INTERVAL_FOR_A_SPLIT_MS = 0.2;
/** There may be one for each split. */
const MOST_FETCHERS_SHOWN = 100;

/** Gives the reader machine its attempt: opens it, turns its throws into a failure, reports on it and closes it. */
export class ReaderActor {
  readonly #runtime: Runtime;
  readonly #job: JobPlan;
  readonly #deployment: Deployment;
  readonly #host: string;
  readonly #driver: Driver<Machines['reader']>;
  readonly #fetchers = new Set<{ view(): ActorView }>();
  #fetchersStarted = 0;
  readonly #ending = new AbortController();
  readonly #toClose: { readonly what: string; readonly close: () => unknown }[] = [];
  #attempt: ReaderAttempt | undefined;
  #cancelReport: Cancel | undefined;
  #reportIntervalMs = REPORT_INTERVAL_MS;
  #cancelTick: Cancel | undefined;

  constructor(runtime: Runtime, job: JobPlan, deployment: Deployment, host: string) {
    const { identity, splits: restored } = deployment;
    const limitedPer = sourcePlanOf(job, identity.sourceName).rateLimit?.per ?? null;
    this.#runtime = runtime;
    this.#job = job;
    this.#deployment = deployment;
    this.#host = host;
    this.#driver = new Driver(runtime, runtime.machines.reader, {
      address: addresses.reader(identity),
      input: { identity, host, restored, limitedPer },
      perform: (effect) =>
        effect.type === 'attempt.close' ? void this.#close() : this.#safely(() => this.#perform(effect)),
    });
  }

  start(): void {
    this.#driver.start();
  }

  #perform(effect: Exclude<ReaderEffect, { type: 'attempt.close' }>): void {
    if (effect.type === 'attempt.open') {
      this.#attempt = new ReaderAttempt(this.#job, this.#deployment, this.#attemptOwner());
      this.#attempt.start(effect.splits);
      this.#tickSoon();
    } else {
      // So that `status()` is up to date by the time that the checkpoint is announced.
      if (effect.type === 'output.prepare') this.#report();
      this.#attempt!.perform(effect);
    }
    this.#reportSoon();
  }

  #safely(work: () => void): void {
    // Effects that were queued before a failure must not touch what failed.
    if (this.#ending.signal.aborted) return;
    try {
      work();
    } catch (error) {
      this.#fail(error);
    }
  }

  readonly #fail = (error: unknown): void => {
    const isFirst = !this.#ending.signal.aborted;
    this.#ending.abort();
    if (isFirst) this.#reportLastFigures();
    this.#driver.send({ type: 'attempt.failed', failure: toFailure(error) });
  };

  #attemptOwner(): AttemptOwner {
    return {
      runtime: this.#runtime,
      startFetcher: this.#startFetcher,
      host: this.#host,
      signal: this.#ending.signal,
      send: (event) => this.#driver.send(event),
      permits: () => this.#driver.snapshot.context.permits,
      fail: this.#fail,
      warn: this.#warn,
      changed: () => this.#reportSoon(),
      closeLater: (what, close) => this.#toClose.push({ what, close }),
    };
  }

  readonly #startFetcher: StartFetcher = (input, owner) => {
    const address = addresses.fetcher(addresses.reader(this.#deployment.identity), this.#fetchersStarted++);
    const fetcher = new FetcherActor(this.#runtime, address, input, owner);
    this.#fetchers.add(fetcher);
    void fetcher.ended.then(() => this.#fetchers.delete(fetcher));
    return fetcher;
  };

  #tickSoon(): void {
    const eventTime = this.#attempt!.eventTime;
    if (eventTime?.tickMs === undefined || this.#ending.signal.aborted) return;
    this.#cancelTick = this.#runtime.setTimer(eventTime.tickMs, () => {
      this.#safely(() => eventTime.tick());
      this.#reportSoon();
      this.#tickSoon();
    });
  }

  #reportSoon(): void {
    if (this.#cancelReport || this.#ending.signal.aborted) return;
    this.#cancelReport = this.#runtime.setTimer(this.#reportIntervalMs, () => {
      this.#cancelReport = undefined;
      this.#safely(() => this.#report());
      if (this.#attempt!.metrics.hasGauges) this.#reportSoon();
    });
  }

  #report(): void {
    const fetchers = [...this.#fetchers].slice(0, MOST_FETCHERS_SHOWN);
    const actors = [this.#driver.view('reader'), ...fetchers.map((fetcher) => fetcher.view())];
    const figures = {
      host: this.#host,
      actors,
      activity: activityOf(this.#driver.snapshot),
      ...this.#attempt!.figures(),
    };
    this.#reportIntervalMs = Math.max(REPORT_INTERVAL_MS, figures.splits.length * REPORT_INTERVAL_FOR_A_SPLIT_MS);
    this.#observe({ type: 'reader.measured', reader: this.#deployment.identity, figures });
  }

  /** What a connector counts just before it throws, such as the error itself, must not go with the attempt. */
  #reportLastFigures(): void {
    try {
      if (this.#attempt) this.#report();
    } catch {
      // The reader is too broken to be measured, and its first error is the one to tell.
    }
  }

  async #close(): Promise<void> {
    const { subtaskId, sourceName } = this.#deployment.identity;
    this.#ending.abort();
    this.#cancelReport?.();
    this.#cancelTick?.();
    await Promise.all(
      this.#toClose.map(({ what, close }) =>
        closeOrWarn(this.#runtime, `${what} of reader ${subtaskId} of '${sourceName}'`, close, this.#warn),
      ),
    );
    this.#driver.send({ type: 'attempt.closed' });
  }

  readonly #warn = (message: string, once?: true): void => this.#observe({ type: 'warning', message, once });

  #observe(observation: Observation): void {
    this.#runtime.postOffice.send(addresses.reader(this.#deployment.identity), toMonitor(observation));
  }
}

import type { ReaderTime } from '../../machines/messages.ts';
import type { ReaderEffect, ReaderEvent } from '../../machines/reader/protocol.ts';
import type { WatermarkPlan } from '../contracts/watermarks.ts';
import type { Environment } from '../runtime/environment.ts';
import { Alignment } from './alignment.ts';
import { Idleness } from './idleness.ts';
import { ReaderWatermark } from './reader-watermark.ts';

const TICK_MS = 200;

export interface EventTimeOptions {
  readonly plan: WatermarkPlan | undefined;
  readonly environment: Environment;
  readonly isQueued: (splitId: string) => boolean;
  readonly send: (event: ReaderEvent) => void;
}

export type EventTimeEffect = Extract<ReaderEffect, { type: `${'watermarks' | 'idleness'}.${string}` }>;

/** All of one reader's event time, in streaming mode: its watermark, idleness and alignment. */
export class EventTime {
  readonly watermark: ReaderWatermark;
  /** How often `tick` must be called, if at all. */
  readonly tickMs: number | undefined;
  readonly #isQueued: (splitId: string) => boolean;
  readonly #idleness: Idleness | undefined;
  readonly #alignment: Alignment | undefined;

  constructor({ plan, environment, isQueued, send }: EventTimeOptions) {
    const { idleAfterMs, align, generator } = plan ?? {};
    this.watermark = new ReaderWatermark(plan);
    this.#isQueued = isQueued;
    this.#idleness = idleAfterMs === undefined ? undefined : new Idleness(idleAfterMs, environment);
    this.#alignment = align && new Alignment(align.maxDriftMs, environment, send);
    if (this.#idleness ?? align ?? generator)
      this.tickMs = Math.max(5, Math.min(TICK_MS, (idleAfterMs ?? Infinity) / 4));
  }

  perform(effect: EventTimeEffect): void {
    switch (effect.type) {
      case 'watermarks.follow':
        return this.watermark.follow(effect.jobWatermark);
      case 'watermarks.hold':
        this.watermark.hold(effect.hasBacklog, effect.rewind);
        return this.#review(false);
      case 'watermarks.align':
        this.#alignment!.lowestOfOthers = effect.lowestOfOthers;
        return this.#review(false);
      case 'idleness.count':
        return this.#idleness?.count(true);
      case 'idleness.suspend':
        return this.#idleness?.suspend();
    }
  }

  added(splitIds: readonly string[]): void {
    for (const id of splitIds) this.watermark.add(id);
    this.#review(false);
  }

  removed(splitIds: readonly string[]): void {
    for (const id of splitIds) this.watermark.remove(id);
    this.#review(false);
  }

  pollingStarted(): void {
    this.#idleness?.count(false);
  }

  pollingStopped(): void {
    this.#idleness?.suspend();
  }

  polled(tookMs: number): void {
    this.#idleness?.polled(tookMs);
    this.#review(false);
  }

  tick(): void {
    this.watermark.emitPeriodically();
    this.#idleness?.review(this.watermark.tracked(), this.#isQueued);
    this.#review(true);
  }

  atBarrier(heldSplitIds: readonly string[]): Omit<ReaderTime, 'maxTimestamp'> {
    this.watermark.keepOnly(heldSplitIds);
    for (const id of heldSplitIds) this.watermark.add(id);
    this.tick();
    return this.watermark.atBarrier();
  }

  #review(exactly: boolean): void {
    this.watermark.refresh();
    this.#alignment?.review(this.watermark, this.#isQueued, exactly);
  }
}

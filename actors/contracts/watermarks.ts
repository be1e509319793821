import type { Duration } from './duration.ts';

export interface WatermarkOutput {
  /** No more records are expected at this time or before it. A watermark below the last is ignored. */
  emitWatermark(watermark: number): void;
  /** Stops holding the watermark back, until the next record or watermark. */
  markIdle(): void;
  markActive(): void;
}

/** Makes one split's watermarks. It starts afresh when its reader restarts. */
export interface WatermarkGenerator<T> {
  onEvent(record: T, timestamp: number, output: WatermarkOutput): void;
  /** Called after each batch, and five times a second. */
  onPeriodicEmit?(output: WatermarkOutput): void;
}

export interface WatermarkStrategy<T> {
  /** A record's event time. Default: the source's own timestamp. */
  readonly timestamp?: (record: T, sourceTimestamp: number | undefined) => number | Date | undefined;
  /** How far a record may lie behind the latest of its split. Default: 0. */
  readonly outOfOrder?: Duration;
  /** Takes the place of `outOfOrder`. */
  readonly generator?: (split: { readonly splitId: string }) => WatermarkGenerator<T>;
  /** A split with no record for this long no longer holds the watermark back. Default: never. */
  readonly idleAfter?: Duration;
  /** Pauses a split that is more than `maxDrift` ahead of its source, or of all sources with the same `group`. */
  readonly align?: { readonly maxDrift: Duration; readonly group?: string };
}

/** A strategy, once checked. */
export interface WatermarkPlan extends Pick<WatermarkStrategy<unknown>, 'timestamp' | 'generator'> {
  readonly outOfOrderMs: number;
  readonly idleAfterMs: number | undefined;
  readonly align: { readonly maxDriftMs: number; readonly group: string | undefined } | undefined;
}

import { atOnce } from '../runtime/at-once.ts';
import { FatalError } from '../contracts/errors.ts';
import type { WatermarkGenerator, WatermarkOutput } from '../contracts/watermarks.ts';

/** One split's event time, or that of a reader's main output. */
export class SplitTime implements WatermarkOutput {
  readonly id: string;
  watermark = -Infinity;
  /** The highest finite watermark: a source may end a split with `Infinity`. */
  maxWatermark = -Infinity;
  isIdle = false;
  isPaused = false;
  /** Whether the reader has made an output for it. If not, its records may come through the main output. */
  hasOutput = false;
  /** Rises with every sign of life, so that silence is noticed without a clock on the records' path. */
  signsOfLife = 0;
  generator: WatermarkGenerator<unknown> | undefined;

  constructor(id: string) {
    this.id = id;
  }

  emitWatermark(watermark: number): void {
    if (typeof watermark !== 'number' || Number.isNaN(watermark)) {
      throw new FatalError(`The watermark of split '${this.id}' is ${String(watermark)}. Give epoch milliseconds.`, {
        code: 'INVALID_WATERMARK',
      });
    }
    if (watermark <= this.watermark) return;
    this.watermark = watermark;
    if (watermark < Infinity) this.maxWatermark = watermark;
    this.markActive();
  }

  emitPeriodically(): void {
    atOnce(this.generator?.onPeriodicEmit?.(this), 'onPeriodicEmit', 'INVALID_WATERMARK');
  }

  markIdle(): void {
    this.isIdle = true;
  }

  markActive(): void {
    this.isIdle = false;
    this.signsOfLife++;
  }
}

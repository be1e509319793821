import { isStrayPromise } from '../runtime/at-once.ts';
import { BadRecordError, invalidOption } from '../contracts/errors.ts';
import type { Batch } from '../contracts/sink.ts';
import type { WatermarkPlan } from '../contracts/watermarks.ts';

function toTimestamp(given: unknown): number {
  const timestamp = given instanceof Date ? given.getTime() : given;
  if (Number.isFinite(timestamp)) return timestamp as number;
  if (isStrayPromise(given)) throw invalidOption('watermarks.timestamp returned a promise. It cannot be async.');
  const what =
    typeof given === 'string'
      ? `the text ${JSON.stringify(given.slice(0, 40))}`
      : typeof given === 'number'
        ? given
        : undefined;
  throw new BadRecordError(
    what === undefined ? 'It has no valid timestamp' : `Its timestamp is ${what}, not a number of epoch milliseconds`,
  );
}

/**
 * The second step of a timestamp: the strategy has the last word. A record with none that is valid would poison the
 * watermark, so it is taken out, and handed to `threw` with the reason.
 */
export function withTimestamps(
  batch: Batch<unknown>,
  { timestamp: timestampOf }: WatermarkPlan,
  threw: (error: unknown, index: number) => void,
): Batch<unknown> {
  const { records, timestamps: fromSource } = batch;
  const timestamps: number[] = [];
  let kept: unknown[] | undefined;
  for (let i = 0; i < records.length; i++) {
    const record = records[i];
    const own = fromSource && !Number.isNaN(fromSource[i]) ? fromSource[i] : undefined;
    try {
      const given = timestampOf ? timestampOf(record, own) : own;
      timestamps.push(Number.isFinite(given) ? (given as number) : toTimestamp(given));
      kept?.push(record);
    } catch (error) {
      kept ??= records.slice(0, i);
      threw(error, i);
    }
  }
  return { ...batch, records: kept ?? records, timestamps };
}

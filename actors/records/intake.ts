import { isStrayPromise } from '../at-once.ts';
import { FatalError, invalidOption } from '../contracts/errors.ts';
import type { SourcePlan } from '../contracts/job-plan.ts';
import type { Batch } from '../contracts/sink.ts';
import { MAIN_OUTPUT, type ReaderWatermark } from '../event-time/reader-watermark.ts';
import { withTimestamps } from '../event-time/timestamps.ts';
import type { Emission } from './collector.ts';
import type { Pipeline } from './pipeline.ts';

/** What becomes of a poll's emissions before the transforms: `endWhen`, timestamps and watermarks, in that order. */
export class Intake {
  read = 0;
  maxTimestamp = -Infinity;
  lastTimestamp: number | undefined;
  readonly #plan: SourcePlan;
  readonly #pipeline: Pipeline;
  readonly #watermark: ReaderWatermark | undefined;

  /** @param watermark Left out in batch mode. */
  constructor(plan: SourcePlan, pipeline: Pipeline, watermark: ReaderWatermark | undefined) {
    this.#plan = plan;
    this.#pipeline = pipeline;
    this.#watermark = watermark;
  }

  /** Returns the splits that `endWhen` has ended. */
  accept(emissions: readonly Emission[]): string[] {
    const ended: string[] = [];
    const watermark = this.#watermark;
    for (const emission of emissions) {
      const { splitId } = emission;
      if (ended.includes(splitId)) continue;
      if (emission.type === 'batch') {
        const { batch, hasEnded } = this.#untilEnd(emission.batch);
        this.#acceptBatch(batch);
        if (hasEnded) ended.push(splitId);
      } else if (emission.type === 'rejected') this.#pipeline.setAside(emission.record);
      else if (emission.type === 'released') watermark?.remove(splitId);
      else if (emission.type === 'opened') watermark?.open(splitId);
      else if (emission.type === 'watermark') watermark?.open(splitId).emitWatermark(emission.watermark);
      else if (emission.type === 'idle') watermark?.open(splitId).markIdle();
      else watermark?.open(splitId).markActive();
    }
    for (const splitId of ended) watermark?.remove(splitId);
    return ended;
  }

  #untilEnd(batch: Batch<unknown>): { readonly batch: Batch<unknown>; readonly hasEnded: boolean } {
    const { endWhen } = this.#plan;
    if (!endWhen) return { batch, hasEnded: false };
    const setAside = new Set<number>();
    const end = batch.records.findIndex((record, i) => {
      try {
        const isEnd = endWhen(record);
        if (isStrayPromise(isEnd)) throw invalidOption('endWhen returned a promise. It cannot be async.');
        return isEnd;
      } catch (error) {
        this.#pipeline.threwFor(error, record, batch.splitId);
        setAside.add(i);
        return false;
      }
    });
    const hasEnded = end >= 0;
    if (!hasEnded && setAside.size === 0) return { batch, hasEnded };
    if (hasEnded && batch.splitId === MAIN_OUTPUT) {
      throw new FatalError("endWhen ends a record's split, so the reader must emit through createOutputForSplit.", {
        code: 'READER_MISTAKE',
      });
    }
    this.read += setAside.size;
    const isKept = (_: unknown, i: number): boolean => (!hasEnded || i < end) && !setAside.has(i);
    const kept = { ...batch, records: batch.records.filter(isKept), timestamps: batch.timestamps?.filter(isKept) };
    return { batch: kept, hasEnded };
  }

  #acceptBatch(emitted: Batch<unknown>): void {
    const { watermarks } = this.#plan;
    const { splitId } = emitted;
    this.read += emitted.records.length;
    const { records, timestamps } = watermarks
      ? withTimestamps(emitted, watermarks, (error, record) => this.#pipeline.threwFor(error, record, splitId))
      : emitted;
    const watermark = this.#watermark?.pass(splitId, records, timestamps) ?? -Infinity;
    if (records.length === 0) return;
    if (timestamps) this.#noteTimestamps(timestamps);
    this.#pipeline.push({ records, timestamps, splitId, watermark });
  }

  #noteTimestamps(timestamps: readonly number[]): void {
    let highest = this.maxTimestamp;
    for (const timestamp of timestamps) if (timestamp > highest && timestamp < Infinity) highest = timestamp;
    this.maxTimestamp = highest;
    const last = timestamps.at(-1);
    if (Number.isFinite(last)) this.lastTimestamp = last;
  }
}

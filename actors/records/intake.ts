import { isStrayPromise } from '../runtime/at-once.ts';
import type { Locate } from '../contracts/located-records.ts';
import { invalidOption } from '../contracts/errors.ts';
import type { SourcePlan } from '../contracts/job-plan.ts';
import type { Batch } from '../contracts/sink.ts';
import { MAIN_OUTPUT, type ReaderWatermark } from '../event-time/reader-watermark.ts';
import { withTimestamps } from '../event-time/timestamps.ts';
import { type Emission, misuse } from './collector.ts';
import { withoutDropped } from './origins.ts';
import type { Pipeline } from './pipeline.ts';

/** What becomes of a poll's emissions before the transforms: `endWhen`, timestamps and watermarks, in that order. */
export class Intake {
  read = 0;
  maxTimestamp = -Infinity;
  lastTimestamp: number | undefined;
  readonly #plan: SourcePlan;
  readonly #pipeline: Pipeline;
  readonly #watermark: ReaderWatermark | undefined;
  #loads = new Map<string, number>();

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
        const { batch, locate, hasEnded } = this.#untilEnd(emission.batch, emission.locate);
        this.#acceptBatch(batch, locate);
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

  /** How many records each split has given since the last call. */
  takeLoads(): ReadonlyMap<string, number> {
    const loads = this.#loads;
    this.#loads = new Map();
    return loads;
  }

  #untilEnd(
    batch: Batch<unknown>,
    locate: Locate | undefined,
  ): { readonly batch: Batch<unknown>; readonly locate: Locate | undefined; readonly hasEnded: boolean } {
    const { endWhen } = this.#plan;
    if (!endWhen) return { batch, locate, hasEnded: false };
    const setAside = new Set<number>();
    const end = batch.records.findIndex((record, i) => {
      try {
        const isEnd = endWhen(record);
        if (isStrayPromise(isEnd)) throw invalidOption('endWhen returned a promise. It cannot be async.');
        return isEnd;
      } catch (error) {
        this.#pipeline.threwFor(error, record, batch.splitId, () => locate?.(i));
        setAside.add(i);
        return false;
      }
    });
    const hasEnded = end >= 0;
    if (!hasEnded && setAside.size === 0) return { batch, locate, hasEnded };
    if (hasEnded && batch.splitId === MAIN_OUTPUT) {
      throw misuse("endWhen ends a record's split, so the reader must emit through createOutputForSplit.");
    }
    this.read += setAside.size;
    const isKept = (_: unknown, i: number): boolean => (!hasEnded || i < end) && !setAside.has(i);
    const kept = { ...batch, records: batch.records.filter(isKept), timestamps: batch.timestamps?.filter(isKept) };
    return { batch: kept, locate: withoutDropped(locate, [...setAside]), hasEnded };
  }

  #acceptBatch(emitted: Batch<unknown>, locate: Locate | undefined): void {
    const { watermarks } = this.#plan;
    const { splitId } = emitted;
    this.read += emitted.records.length;
    this.#loads.set(splitId, (this.#loads.get(splitId) ?? 0) + emitted.records.length);
    const dropped: number[] = [];
    const setAside = (error: unknown, index: number): void => {
      this.#pipeline.threwFor(error, emitted.records[index], splitId, () => locate?.(index));
      dropped.push(index);
    };
    const { records, timestamps } = watermarks ? withTimestamps(emitted, watermarks, setAside) : emitted;
    const watermark = this.#watermark?.pass(splitId, records, timestamps) ?? -Infinity;
    if (records.length === 0) return;
    if (timestamps) this.#noteTimestamps(timestamps);
    this.#pipeline.push({ records, timestamps, splitId, watermark }, withoutDropped(locate, dropped));
  }

  #noteTimestamps(timestamps: readonly number[]): void {
    let highest = this.maxTimestamp;
    for (const timestamp of timestamps) if (timestamp > highest && timestamp < Infinity) highest = timestamp;
    this.maxTimestamp = highest;
    const last = timestamps.at(-1);
    if (Number.isFinite(last)) this.lastTimestamp = last;
  }
}

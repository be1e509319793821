import type { Counts, Prepared } from '../../machines/checkpoint.ts';
import type { Locate } from '../contracts/located-records.ts';
import { BadRecordError, isBadRecordError } from '../contracts/errors.ts';
import { type JobPlan, sinksOf, type SourcePlan } from '../contracts/job-plan.ts';
import type { BadRecord, Batch, Sink, WriterContext } from '../contracts/sink.ts';
import type { Runtime } from '../runtime/runtime.ts';
import { AsyncStage } from './async-stage.ts';
import type { Stage, StageOwner } from './stage.ts';
import { TransformStage } from './transform-stage.ts';
import { WriterStage } from './writer-stage.ts';

export interface PipelineOptions {
  readonly job: JobPlan;
  readonly plan: SourcePlan;
  readonly context: WriterContext;
  readonly runtime: Runtime;
  readonly progressed: () => void;
  readonly failed: (error: unknown) => void;
  /** Told of each writer as it is made, so that it is closed even if making the next one throws. */
  readonly opened: (writer: { close(): void | Promise<void> }) => void;
}

function placeOf({ splitId, position }: BadRecord): string {
  if (typeof position === 'string') return position;
  const split = splitId === '' ? 'A record' : `Split '${splitId}'`;
  return position === undefined ? split : `${split}, position ${position}`;
}

/** A reader's transforms and writers. */
export class Pipeline {
  readonly #first: Stage;
  readonly #writer: WriterStage<unknown>;
  readonly #badRecords: 'fail' | 'skip' | WriterStage<BadRecord>;
  #badRecordCount = 0;

  constructor({ job, plan, context, runtime, progressed, failed, opened }: PipelineOptions) {
    const { environment, turns } = runtime;
    const owner: StageOwner = {
      signal: context.signal,
      environment,
      progressed,
      failed,
      transformThrew: (error, record, splitId, find) => this.threwFor(error, record, splitId, find),
    };
    const open = <T>(target: Sink<T>): WriterStage<T> => {
      const [name] = [...sinksOf(job)].find(([, sink]) => sink === target)!;
      const writer = new WriterStage(name, target, context, owner);
      opened(writer);
      return writer;
    };
    const { badRecords } = plan;
    this.#writer = open(job.sink);
    this.#badRecords = typeof badRecords === 'string' ? badRecords : open(badRecords);
    this.#first = plan.transforms.reduceRight<Stage>(
      (next, transform) =>
        transform.kind === 'mapAsync'
          ? new AsyncStage(transform.fn, transform.concurrency, next, owner, turns)
          : new TransformStage(transform.kind, transform.fn, next, owner),
      this.#writer,
    );
  }

  /** Since this attempt began. */
  get counts(): Pick<Counts, 'written' | 'badRecords'> {
    return { written: this.#writer.count, badRecords: this.#badRecordCount };
  }

  push(batch: Batch<unknown>, locate: Locate | undefined): void {
    this.#first.push(batch, locate);
  }

  hasRoom(): boolean {
    return this.#first.hasRoom() && (typeof this.#badRecords === 'string' || this.#badRecords.hasRoom());
  }

  budget(): number {
    return this.#first.budget();
  }

  isDrained(): boolean {
    return this.#first.isDrained() && (typeof this.#badRecords === 'string' || this.#badRecords.isDrained());
  }

  async prepare(checkpointId: number): Promise<Prepared[]> {
    const writers = typeof this.#badRecords === 'string' ? [this.#writer] : [this.#writer, this.#badRecords];
    return (await Promise.all(writers.map((writer) => writer.prepare(checkpointId)))).flat();
  }

  /** Sets the record aside if the error is a `BadRecordError` and the job allows it, and throws otherwise. */
  threwFor(error: unknown, record: unknown, splitId: string, find: () => ReturnType<Locate> | undefined): void {
    if (!isBadRecordError(error)) throw error;
    const { position, raw = record } = (this.#badRecords === 'skip' ? undefined : find()) ?? {};
    this.setAside({ splitId, position, raw, reason: error.message }, error);
  }

  setAside(record: BadRecord, cause?: unknown): void {
    if (this.#badRecords === 'fail') {
      throw new BadRecordError(
        `${placeOf(record)}: ${record.reason.replace(/\.$/, '')}. ` +
          'Fix the record, or use badRecords (--bad-records DIR) to set such records aside.',
        { cause },
      );
    }
    this.#badRecordCount++;
    if (this.#badRecords === 'skip') return;
    this.#badRecords.push({ records: [record], timestamps: undefined, splitId: record.splitId, watermark: -Infinity });
  }
}

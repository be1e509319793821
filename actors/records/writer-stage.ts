import type { Prepared } from '../../machines/checkpoint.ts';
import { atOnce } from '../runtime/at-once.ts';
import { Codec } from '../serialization/codec.ts';
import type { Batch, Sink, SinkWriter, WriterContext } from '../contracts/sink.ts';
import { BatchPacer } from './batch-pacer.ts';
import type { Stage, StageOwner } from './stage.ts';

export function preparedCodec(sinkName: string, sink: Sink<never>): Codec<unknown> {
  return new Codec(`what the sink '${sinkName}' prepared`, sink.preparedSerializer);
}

/** The last stage: calls a sink's writer, one call at a time. */
export class WriterStage<T> implements Stage<T> {
  /** How many records the writer has been given. */
  count = 0;
  readonly #sinkName: string;
  readonly #codec: Codec<unknown>;
  readonly #writer: SinkWriter<T, unknown>;
  readonly #owner: StageOwner;
  readonly #pacer: BatchPacer | undefined;
  readonly #waiting: Batch<T>[] = [];
  #isWriting = false;

  constructor(sinkName: string, sink: Sink<T>, context: WriterContext, owner: StageOwner) {
    this.#sinkName = sinkName;
    this.#codec = preparedCodec(sinkName, sink);
    this.#writer = atOnce(sink.createWriter(context), 'createWriter', 'SINK_MISTAKE');
    this.#owner = owner;
    this.#pacer = sink.takesRecordsSingly ? new BatchPacer(1, owner.environment) : undefined;
  }

  push(batch: Batch<T>): void {
    this.#waiting.push(batch);
    this.#writeWaiting();
  }

  hasRoom(): boolean {
    return !this.#isWriting;
  }

  budget(): number {
    return this.#pacer?.budget ?? Infinity;
  }

  isDrained(): boolean {
    return !this.#isWriting;
  }

  async prepare(checkpointId: number): Promise<Prepared[]> {
    const value = await this.#writer.prepare(checkpointId);
    return value === undefined ? [] : [{ sink: this.#sinkName, value: this.#codec.encode(value) }];
  }

  close(): void | Promise<void> {
    return this.#writer.close?.();
  }

  #writeWaiting(): void {
    while (!this.#isWriting && this.#waiting.length > 0 && !this.#owner.signal.aborted) {
      const batch = this.#waiting.shift()!;
      this.count += batch.records.length;
      const writing = this.#writer.write(batch);
      if (writing === undefined) continue;
      this.#isWriting = true;
      const done = this.#pacer?.begin();
      Promise.resolve(writing)
        .then(() => {
          this.#isWriting = false;
          done?.();
          this.#writeWaiting();
          this.#owner.progressed();
        })
        .catch((error: unknown) => this.#owner.failed(error));
    }
  }
}

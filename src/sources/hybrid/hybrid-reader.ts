import { atOnce } from '../../../actors/runtime/at-once.ts';
import { messageOf } from '../../../actors/contracts/errors.ts';
import type {
  InputStatus,
  ReaderContext,
  ReaderOutput,
  SourceReader,
} from '../../../actors/contracts/source-reader.ts';
import type { Split } from '../../../actors/contracts/source.ts';
import { checkKnownStages, checkStageReader } from './stage-abilities.ts';
import { stageMetrics } from './stage-metrics.ts';
import { unfinishedSplit } from './stage-mistakes.ts';
import {
  type FromHybridReader,
  type HybridRequest,
  type HybridSplit,
  type NextSource,
  Stage,
  type StageKey,
  type ToHybridReader,
} from './stages.ts';

interface Current<T> {
  readonly stage: Stage<T>;
  readonly reader: SourceReader<T, Split>;
  readonly ending: AbortController;
  wasToldNoMore: boolean;
  hasEnded: boolean;
}

/** Runs the reader of whichever source the enumerator says is current. */
export class HybridReader<T> implements SourceReader<T, HybridSplit> {
  readonly #sources: readonly NextSource<T>[];
  readonly #context: ReaderContext<HybridSplit>;
  #current: Current<T> | undefined;
  /** Restored splits come before the word of their stage. */
  #early: HybridSplit[] = [];
  #closed: Promise<unknown> = Promise.resolve();
  /** The runtime polls again after every message, and only a message ends a wait between two sources. */
  readonly #never = new Promise<void>(() => undefined);

  constructor(sources: readonly NextSource<T>[], context: ReaderContext<HybridSplit>) {
    this.#sources = sources;
    this.#context = context;
    checkKnownStages(context, sources);
  }

  /** Missing where the current source's reader has none, so that a recall is refused in the runtime's words. */
  get removeSplits(): SourceReader<T, HybridSplit>['removeSplits'] {
    const reader = this.#current?.reader;
    if (reader && !reader.removeSplits) return undefined;
    return (ids, why) => {
      this.#early = this.#early.filter(({ id }) => !ids.includes(id));
      return this.#current?.reader.removeSplits?.(ids, why);
    };
  }

  peekSplits(): HybridSplit[] | undefined {
    if (!this.#current) return this.#early;
    const held = this.#current.reader.peekSplits?.();
    return held && this.#current.stage.wrap(held);
  }

  isSplitQueued(splitId: string): boolean {
    return !this.#current || (this.#current.reader.isSplitQueued?.(splitId) ?? false);
  }

  pollNext(output: ReaderOutput<T>): InputStatus {
    const current = this.#current;
    if (!current || current.hasEnded) return 'nothing-available';
    const status = current.reader.pollNext(output);
    if (status !== 'end-of-input' || current.stage.isLast) return status;
    current.hasEnded = true;
    this.#send({ type: 'ended', stage: current.stage.key.index });
    return 'nothing-available';
  }

  isAvailable(): Promise<void> {
    return this.#current && !this.#current.hasEnded ? this.#current.reader.isAvailable() : this.#never;
  }

  addSplits(splits: HybridSplit[]): void {
    const current = this.#current;
    if (current && splits[0]!.stage === current.stage.key.index)
      return current.reader.addSplits(current.stage.unwrap(splits));
    this.#early = this.#early.concat(splits);
  }

  notifyNoMoreSplits(): void {
    return this.#current!.reader.notifyNoMoreSplits();
  }

  /** The runtime gets every promise, so that a method that was written as `async` fails the reader and not the process. */
  handleSourceEvent(given: unknown): unknown {
    const message = given as ToHybridReader;
    const index = this.#current?.stage.key.index ?? -1;
    if (message.stage.index < index) return undefined;
    const results = message.stage.index > index ? this.#switchTo(message.stage) : [];
    return Promise.all([...results, this.#hear(this.#current!, message)]);
  }

  snapshotState(checkpointId: number): HybridSplit[] {
    const { stage, reader, hasEnded } = this.#current ?? {};
    const held = reader ? atOnce(reader.snapshotState(checkpointId), 'snapshotState', 'READER_MISTAKE') : [];
    if (hasEnded && held[0]) throw unfinishedSplit(stage!.key, held[0]);
    return [...(stage?.wrap(held) ?? []), ...this.#early];
  }

  notifyCheckpointComplete(checkpointId: number): void {
    return this.#current?.reader.notifyCheckpointComplete?.(checkpointId);
  }

  pauseOrResumeSplits(pause: string[], resume: string[]): void {
    return this.#current!.reader.pauseOrResumeSplits!(pause, resume);
  }

  async close(): Promise<void> {
    this.#closeCurrent();
    await this.#closed;
  }

  #hear(current: Current<T>, message: ToHybridReader): unknown {
    if (message.type === 'event') return current.reader.handleSourceEvent?.(message.event);
    // An enumerator that has restarted may have missed it.
    if (message.type === 'stage') return current.hasEnded && this.#send({ type: 'ended', stage: message.stage.index });
    if (current.wasToldNoMore) return undefined;
    current.wasToldNoMore = true;
    return current.reader.notifyNoMoreSplits();
  }

  /** Returns what the new reader's methods did. */
  #switchTo(key: StageKey): unknown[] {
    this.#closeCurrent();
    const stage = new Stage(this.#sources, key);
    const ending = new AbortController();
    const reader = atOnce(
      stage.source.createReader(this.#contextFor(stage, ending.signal)),
      'createReader',
      'READER_MISTAKE',
    );
    const early = stage.unwrap(this.#early);
    this.#current = { stage, reader, ending, wasToldNoMore: false, hasEnded: false };
    this.#early = this.#early.filter((split) => split.stage > key.index);
    checkStageReader(this.#context, reader, key.index);
    return [early.length > 0 && reader.addSplits(early), reader.start?.()];
  }

  #contextFor(stage: Stage<T>, ended: AbortSignal): ReaderContext<Split> {
    const context = this.#context;
    return {
      ...context,
      signal: AbortSignal.any([context.signal, ended]),
      metrics: stageMetrics(context.metrics, ended),
      sendSplitRequest: (payload) =>
        ended.aborted || context.sendSplitRequest({ stage: stage.key.index, payload } satisfies HybridRequest),
      sendEventToEnumerator: (event) => this.#send({ type: 'event', stage: stage.key.index, event }),
      reportSplitFinished: (split) => context.reportSplitFinished(stage.wrap([split])[0]!),
    };
  }

  #send(message: FromHybridReader): void {
    this.#context.sendEventToEnumerator(message);
  }

  #closeCurrent(): void {
    const current = this.#current;
    if (!current) return;
    this.#current = undefined;
    current.ending.abort();
    const closed = new Promise((resolve) => resolve(current.reader.close?.())).catch((error: unknown) =>
      this.#context.warn(
        `Could not close the reader of source ${current.stage.key.index + 1} of the hybrid: ${messageOf(error)}`,
      ),
    );
    this.#closed = this.#closed.then(() => closed);
  }
}

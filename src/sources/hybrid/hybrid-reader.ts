import { atOnce } from '../../../actors/at-once.ts';
import { insightInto, READER_INSIGHT, type ReaderInsight } from '../../../actors/contracts/built-in-hooks.ts';
import { invalidOption, messageOf } from '../../../actors/contracts/errors.ts';
import type {
  InputStatus,
  ReaderContext,
  ReaderOutput,
  SourceReader,
} from '../../../actors/contracts/source-reader.ts';
import type { Split } from '../../../actors/contracts/source.ts';
import {
  type FromHybridReader,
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
  }

  get [READER_INSIGHT](): ReaderInsight | undefined {
    const current = this.#current;
    if (!current) return { isQueued: () => true, canPause: () => true, peekSplits: () => this.#early };
    const insight = insightInto(current.reader);
    return insight && { ...insight, peekSplits: () => current.stage.wrap(insight.peekSplits()) };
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

  handleSourceEvent(given: unknown): void {
    const message = given as ToHybridReader;
    const index = this.#current?.stage.key.index ?? -1;
    if (message.stage.index < index) return;
    const current = message.stage.index > index ? this.#switchTo(message.stage) : this.#current!;
    if (message.type === 'event') return current.reader.handleSourceEvent?.(message.event);
    if (message.type !== 'noMoreSplits' || current.wasToldNoMore) return;
    current.wasToldNoMore = true;
    return current.reader.notifyNoMoreSplits();
  }

  snapshotState(checkpointId: number): HybridSplit[] {
    const { stage, reader } = this.#current ?? {};
    const held = reader ? atOnce(reader.snapshotState(checkpointId), 'snapshotState', 'READER_MISTAKE') : [];
    return [...(stage?.wrap(held) ?? []), ...this.#early];
  }

  notifyCheckpointComplete(checkpointId: number): void {
    return this.#current?.reader.notifyCheckpointComplete?.(checkpointId);
  }

  pauseOrResumeSplits(pause: string[], resume: string[]): void {
    return this.#ableTo('pauseOrResumeSplits', 'watermarks.align').pauseOrResumeSplits!(pause, resume);
  }

  removeSplits(ids: string[]): void {
    return this.#ableTo('removeSplits', 'endWhen').removeSplits!(ids);
  }

  async close(): Promise<void> {
    this.#closeCurrent();
    await this.#closed;
  }

  #ableTo(method: 'pauseOrResumeSplits' | 'removeSplits', optionName: string): SourceReader<T, Split> {
    const { reader, stage } = this.#current!;
    if (reader[method]) return reader;
    throw invalidOption(
      `${optionName} needs ${method}, which the reader of source ${stage.key.index + 1} of the hybrid lacks.`,
    );
  }

  #switchTo(key: StageKey): Current<T> {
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
    if (early.length > 0) reader.addSplits(early);
    reader.start?.();
    return this.#current;
  }

  #contextFor(stage: Stage<T>, ended: AbortSignal): ReaderContext<Split> {
    const context = this.#context;
    return {
      ...context,
      signal: AbortSignal.any([context.signal, ended]),
      sendSplitRequest: () => ended.aborted || context.sendSplitRequest(),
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

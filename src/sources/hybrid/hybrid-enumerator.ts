import { atOnce } from '../../../actors/runtime/at-once.ts';
import { Codec } from '../../../actors/serialization/codec.ts';
import { messageOf } from '../../../actors/contracts/errors.ts';
import type { Split } from '../../../actors/contracts/source.ts';
import type {
  EnumeratorContext,
  LogEntry,
  ReaderLoad,
  SplitEnumerator,
} from '../../../actors/contracts/split-enumerator.ts';
import type { Encoded } from '../../../machines/checkpoint.ts';
import type { UpcomingSplits } from '../../../machines/messages.ts';
import { stageContext } from './stage-context.ts';
import { earlyEnd, lateAssignment } from './stage-mistakes.ts';
import {
  type FromHybridReader,
  handOverCodec,
  type HybridRequest,
  type HybridSplit,
  type NextSource,
  Stage,
  type StageKey,
  type ToHybridReader,
} from './stages.ts';

export interface HybridState {
  readonly stage: StageKey;
  /** Null for a stage that has not begun. */
  readonly enumerator: Encoded | null;
  /** The ids of splits that are with a reader, and not durably finished. */
  readonly assigned: readonly string[];
  /** The readers that have ended this stage, or were told that it has no more splits. It holds only within an epoch. */
  readonly exhausted: readonly number[];
}

type Note =
  | { readonly type: 'epochBegan' }
  | { readonly type: 'exhausted'; readonly subtaskId: number }
  | { readonly type: 'handOver'; readonly next: StageKey }
  | { readonly type: 'inner'; readonly note: unknown };

interface Current<T> {
  readonly stage: Stage<T>;
  readonly enumerator: SplitEnumerator<Split, unknown>;
  readonly codec: Codec<unknown>;
  readonly ending: AbortController;
}

const MISTAKE = 'ENUMERATOR_MISTAKE';

/**
 * Runs one source's enumerator after another. A source has ended when every reader is told so and all its splits are
 * durably finished. The hand-over is then stored, and only after that is it used, so that it is the same after any
 * failure.
 */
export class HybridEnumerator<T> implements SplitEnumerator<HybridSplit, HybridState> {
  readonly #sources: readonly NextSource<T>[];
  readonly #context: EnumeratorContext<HybridSplit>;
  readonly #assigned: Set<string>;
  readonly #exhausted: Set<number>;
  #current: Current<T>;
  /** Set from the end of a source until its hand-over is stored. */
  #next: { readonly key: StageKey; firstSnapshotId?: number } | undefined;
  #wasReplayed = false;
  #closed: Promise<unknown> = Promise.resolve();

  constructor(sources: readonly NextSource<T>[], context: EnumeratorContext<HybridSplit>, state?: HybridState) {
    this.#sources = sources;
    this.#context = context;
    this.#assigned = new Set(state?.assigned);
    this.#exhausted = new Set(state?.exhausted);
    this.#current = this.#open(state?.stage ?? { index: 0, handOver: null }, state?.enumerator ?? null);
  }

  get replay(): SplitEnumerator<HybridSplit, HybridState>['replay'] {
    return this.#current.enumerator.replay && ((log) => this.#replay(log));
  }

  get splitsRecalled(): SplitEnumerator<HybridSplit, HybridState>['splitsRecalled'] {
    if (!this.#current.enumerator.splitsRecalled) return undefined;
    return (splits, subtaskId) => {
      this.#forget(splits);
      this.#step((enumerator) => enumerator.splitsRecalled?.(this.#current.stage.unwrap(splits), subtaskId));
    };
  }

  upcomingSplitTimes(): UpcomingSplits {
    const { enumerator, stage } = this.#current;
    const upcoming = this.#next ? 'none' : (enumerator.upcomingSplitTimes?.() ?? 'none');
    return upcoming === 'none' && !stage.isLast ? 'later' : upcoming;
  }

  start(): void {
    if (!this.#wasReplayed) this.#apply({ type: 'epochBegan' });
    if (this.#next) return this.#context.requestCheckpoint();
    for (const subtaskId of this.#context.registeredReaders.keys()) this.#tell(subtaskId, { type: 'stage' });
    this.#step((enumerator) => enumerator.start?.());
  }

  addReader(subtaskId: number): void {
    this.#tell(subtaskId, { type: this.#exhausted.has(subtaskId) || this.#next ? 'noMoreSplits' : 'stage' });
    this.#step((enumerator) => enumerator.addReader?.(subtaskId));
  }

  handleSplitRequest(subtaskId: number, host: string, given?: unknown): void {
    const { index } = this.#current.stage.key;
    // An enumerator that wraps this one may pass no payload on.
    const { stage = index, payload } = (given ?? {}) as Partial<HybridRequest>;
    if (stage !== index || this.#exhausted.has(subtaskId)) return;
    this.#step((enumerator) => enumerator.handleSplitRequest?.(subtaskId, host, payload));
  }

  handleSourceEvent(subtaskId: number, given: unknown): void {
    const message = given as FromHybridReader;
    if (message.stage !== this.#current.stage.key.index) return;
    if (message.type === 'event') this.#step((enumerator) => enumerator.handleSourceEvent?.(subtaskId, message.event));
    else this.#readerEnded(subtaskId);
  }

  addSplitsBack(splits: HybridSplit[], subtaskId: number): void {
    this.#exhausted.delete(subtaskId);
    this.#forget(splits);
    this.#step((enumerator) => enumerator.addSplitsBack(this.#current.stage.unwrap(splits), subtaskId));
  }

  notifySplitsFinished(splits: HybridSplit[]): void {
    this.#forget(splits);
    this.#step((enumerator) => enumerator.notifySplitsFinished?.(this.#current.stage.unwrap(splits)));
  }

  notifySplitLoads(loads: readonly ReaderLoad[]): void {
    this.#step((enumerator) => enumerator.notifySplitLoads?.(loads));
  }

  snapshotState(checkpointId: number): HybridState {
    if (this.#next) {
      this.#next.firstSnapshotId ??= checkpointId;
      return { stage: this.#next.key, enumerator: null, assigned: [], exhausted: [] };
    }
    const { stage, enumerator, codec } = this.#current;
    const state = codec.encode(enumerator.snapshotState(checkpointId));
    return { stage: stage.key, enumerator: state, assigned: [...this.#assigned], exhausted: [...this.#exhausted] };
  }

  notifyCheckpointComplete(checkpointId: number): void {
    if (checkpointId >= (this.#next?.firstSnapshotId ?? Infinity)) this.#moveOn(this.#next!.key);
    else this.#step((enumerator) => enumerator.notifyCheckpointComplete?.(checkpointId));
  }

  pendingSplits(): number {
    return this.#next ? 0 : (this.#current.enumerator.pendingSplits?.() ?? 0);
  }

  endState(): unknown {
    return this.#current.enumerator.endState?.();
  }

  async close(): Promise<void> {
    this.#closeCurrent();
    await this.#closed;
  }

  #readerEnded(subtaskId: number): void {
    // Word from before a restart of the job, which is handed over before any reader registers, no longer holds.
    if (this.#next || !this.#context.registeredReaders.has(subtaskId)) return;
    // A reader may end without being told that there are no more splits.
    if (!this.#exhausted.has(subtaskId)) this.#apply({ type: 'exhausted', subtaskId });
    // Its splits count as finished only once a checkpoint says so.
    if (this.#assigned.size > 0) this.#context.requestCheckpoint();
    else this.#handOverIfEnded();
  }

  #replay(log: readonly LogEntry<HybridSplit>[]): void {
    const { stage, enumerator } = this.#current;
    const innerLog: LogEntry<Split>[] = [];
    this.#wasReplayed = true;
    for (const entry of log) {
      if (entry.type === 'note') {
        const note = entry.note as Note;
        if (note.type === 'inner') innerLog.push({ type: 'note', note: note.note });
        else this.#note(note);
      } else if (entry.type === 'event') {
        const message = entry.event as FromHybridReader;
        if (message.type === 'event' && message.stage === stage.key.index)
          innerLog.push({ ...entry, event: message.event });
      } else {
        if (entry.type === 'assigned') for (const { id } of entry.splits) this.#assigned.add(id);
        else this.#forget(entry.splits);
        if (entry.type === 'returned') this.#exhausted.delete(entry.subtaskId);
        innerLog.push({ ...entry, splits: stage.unwrap(entry.splits) });
      }
    }
    atOnce(enumerator.replay!(innerLog), 'replay', MISTAKE);
  }

  /** The enumerator of a source that has ended is called no more. */
  #step(work: (enumerator: SplitEnumerator<Split, unknown>) => unknown): void {
    if (this.#next) return;
    const result = work(this.#current.enumerator);
    // A method that was written as `async` fails the enumerator, and not the process.
    if (result instanceof Promise) this.#context.callAsync(() => result, rethrow);
    this.#handOverIfEnded();
  }

  #handOverIfEnded(): void {
    const { stage, enumerator } = this.#current;
    const isOver = this.#exhausted.size === this.#context.parallelism && this.#assigned.size === 0;
    if (stage.isLast || this.#next || !isOver) return;
    if (this.pendingSplits() > 0) throw earlyEnd(stage.key, this.pendingSplits());
    const endState = atOnce(enumerator.endState?.(), 'endState', MISTAKE);
    const handOver = handOverCodec.encode({ endState, maxTimestamp: this.#context.maxTimestamp });
    this.#apply({ type: 'handOver', next: { index: stage.key.index + 1, handOver } });
    this.#closeCurrent();
    this.#context.requestCheckpoint();
  }

  #moveOn(key: StageKey): void {
    this.#closeCurrent();
    this.#current = this.#open(key, null);
    this.#next = undefined;
    this.#exhausted.clear();
    const registered = [...this.#context.registeredReaders.keys()];
    for (const subtaskId of registered) this.#tell(subtaskId, { type: 'stage' });
    this.#step((enumerator) => enumerator.start?.());
    for (const subtaskId of registered) this.#step((enumerator) => enumerator.addReader?.(subtaskId));
  }

  #open(key: StageKey, state: Encoded | null): Current<T> {
    const stage = new Stage(this.#sources, key);
    const { source } = stage;
    const ending = new AbortController();
    const codec = new Codec(
      `the state of the enumerator of source ${key.index + 1} of the hybrid`,
      source.enumeratorSerializer,
    );
    const outer = this.#context;
    const context = stageContext(outer, {
      ended: ending.signal,
      isRerun: outer.isRerun && state !== null && stage.isLast,
      assign: (splits, subtaskId) => {
        if (splits[0] && this.#exhausted.has(subtaskId)) throw lateAssignment(key, splits[0], subtaskId);
        for (const { id } of splits) this.#assigned.add(id);
        outer.assignSplits(new Map([[subtaskId, stage.wrap(splits)]]));
      },
      signalNoMoreSplits: (subtaskId) =>
        stage.isLast ? outer.signalNoMoreSplits(subtaskId) : this.#exhaust(subtaskId),
      sendEvent: (subtaskId, event) => outer.sendEventToSourceReader(subtaskId, { type: 'event', stage: key, event }),
      record: (note) => outer.record({ type: 'inner', note } satisfies Note),
      stepped: () => this.#handOverIfEnded(),
    });
    const enumerator = state
      ? source.restoreEnumerator(context, codec.decode(state))
      : source.createEnumerator(context);
    return { stage, enumerator: atOnce(enumerator, 'createEnumerator', MISTAKE), codec, ending };
  }

  #exhaust(subtaskId: number): void {
    this.#apply({ type: 'exhausted', subtaskId });
    this.#tell(subtaskId, { type: 'noMoreSplits' });
  }

  #apply(note: Note): void {
    this.#context.record(note);
    this.#note(note);
  }

  #note(note: Note): void {
    if (note.type === 'epochBegan') this.#exhausted.clear();
    else if (note.type === 'exhausted') this.#exhausted.add(note.subtaskId);
    else if (note.type === 'handOver') this.#next = { key: note.next };
  }

  #forget(splits: readonly HybridSplit[]): void {
    for (const { id, stage } of splits) if (stage === this.#current.stage.key.index) this.#assigned.delete(id);
  }

  #tell(subtaskId: number, message: { readonly type: 'stage' | 'noMoreSplits' }): void {
    this.#context.sendEventToSourceReader(subtaskId, {
      ...message,
      stage: this.#current.stage.key,
    } satisfies ToHybridReader);
  }

  #closeCurrent(): void {
    const { ending, enumerator, stage } = this.#current;
    if (ending.signal.aborted) return;
    ending.abort();
    const closed = new Promise((resolve) => resolve(enumerator.close?.())).catch((error: unknown) =>
      this.#context.warn(
        `Could not close the enumerator of source ${stage.key.index + 1} of the hybrid: ${messageOf(error)}`,
      ),
    );
    this.#closed = this.#closed.then(() => closed);
  }
}

function rethrow(_: unknown, error: Error | undefined): void {
  if (error) throw error;
}

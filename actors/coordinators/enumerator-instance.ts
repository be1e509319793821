import type { SubtaskLoad } from '../../machines/messages.ts';
import type { EncodedLogEntry } from '../../machines/source-coordinator/assignment-log.ts';
import {
  type EnumeratorCall,
  type EnumeratorRestore,
  parallelismOf,
  type SourceCoordinatorEvent,
  type SourceCoordinatorState,
} from '../../machines/source-coordinator/protocol.ts';
import type { Subtasks } from '../../machines/source-coordinator/subtasks.ts';
import { atOnce } from '../runtime/at-once.ts';
import { Codec, sourceEventCodec, SplitCodec } from '../serialization/codec.ts';
import { toMilliseconds, toPositiveMilliseconds } from '../contracts/duration.ts';
import { FatalError } from '../contracts/errors.ts';
import type { SourcePlan } from '../contracts/job-plan.ts';
import type { Metrics } from '../contracts/metrics.ts';
import type { Split } from '../contracts/source.ts';
import type {
  CallAsyncOptions,
  EnumeratorContext,
  LogEntry,
  ReaderLoad,
  SplitEnumerator,
} from '../contracts/split-enumerator.ts';
import { hasBacklog, withBacklog } from './enumerator-backlog.ts';
import { toError, toFailure } from '../runtime/failures.ts';
import type { Cancel } from '../runtime/environment.ts';
import type { Runtime } from '../runtime/runtime.ts';

const MISTAKE = 'ENUMERATOR_MISTAKE';

const noteCodec = new Codec<unknown>("an enumerator's note");

export interface EnumeratorOwner {
  readonly runtime: Runtime;
  readonly plan: SourcePlan;
  readonly ownDirectories: readonly string[];
  readonly isStreaming: boolean;
  readonly metrics: Metrics;
  state(): SourceCoordinatorState;
  send(event: SourceCoordinatorEvent): void;
  warn(message: string): void;
}

/** One life of a source's enumerator. Once it is retired it is called no more, and whatever it still does is ignored. */
export class EnumeratorInstance {
  readonly #owner: EnumeratorOwner;
  readonly #splits: SplitCodec;
  readonly #state: Codec<unknown>;
  readonly #retirement = new AbortController();
  readonly #timers = new Set<Cancel>();
  #enumerator: SplitEnumerator<Split, unknown> | undefined;
  #isRestored = false;
  /** Held until the step is over, when it is known what the step has left pending. */
  #eventsOfStep: SourceCoordinatorEvent[] | undefined;
  #figures: ReturnType<EnumeratorInstance['figures']> = { pendingSplits: undefined, totalWork: null };
  #registered: { readonly subtasks: Subtasks; readonly readers: Map<number, { host: string }> } | undefined;

  constructor(owner: EnumeratorOwner) {
    const { name, source } = owner.plan;
    this.#owner = owner;
    this.#splits = new SplitCodec(name, source);
    this.#state = new Codec(`the state of the enumerator of source '${name}'`, source.enumeratorSerializer);
  }

  restore({ state, isRerun, log }: EnumeratorRestore): void {
    this.#step(() => {
      const { source } = this.#owner.plan;
      const context = this.#createContext(isRerun);
      this.#enumerator = state
        ? atOnce(source.restoreEnumerator(context, this.#state.decode(state)), 'restoreEnumerator', MISTAKE)
        : atOnce(source.createEnumerator(context), 'createEnumerator', MISTAKE);
      if (log) atOnce(this.#enumerator.replay!(log.map((entry) => this.#decodeEntry(entry))), 'replay', MISTAKE);
      this.#isRestored = true;
      this.#send({ type: 'enumerator.restored' });
    });
  }

  call(call: EnumeratorCall): void {
    this.#step(() => this.#invoke(this.#enumerator!, call));
  }

  /** The figures from before it was closed, or threw, stand. */
  figures(): { pendingSplits: number | undefined; totalWork: number | null } {
    try {
      if (!this.#retirement.signal.aborted) this.#figures = this.#measure();
    } catch {
      // The same call fails the enumerator at the next checkpoint.
    }
    return this.#figures;
  }

  close(): void | Promise<void> {
    this.figures();
    this.#retire();
    return this.#enumerator?.close?.();
  }

  #invoke(enumerator: SplitEnumerator<Split, unknown>, call: EnumeratorCall): unknown {
    switch (call.method) {
      case 'start':
        return enumerator.start?.();
      case 'addReader':
        return enumerator.addReader?.(call.subtaskId);
      case 'handleSplitRequest':
        return enumerator.handleSplitRequest?.(
          call.subtaskId,
          call.host,
          ...(call.payload ? [sourceEventCodec.decode(call.payload)] : []),
        );
      case 'handleSourceEvent':
        return enumerator.handleSourceEvent?.(call.subtaskId, sourceEventCodec.decode(call.event));
      case 'addSplitsBack':
        return enumerator.addSplitsBack(this.#splits.decode(call.splits), call.subtaskId);
      case 'splitsRecalled':
        if (!enumerator.splitsRecalled) throw this.#cannotTakeRecalled();
        return enumerator.splitsRecalled(this.#splits.decode(call.splits), call.subtaskId);
      case 'notifySplitLoads':
        return enumerator.notifySplitLoads?.(this.#loadsByReader(call.loads));
      case 'notifySplitsFinished':
        return enumerator.notifySplitsFinished?.(this.#splits.decode(call.splits));
      case 'notifyCheckpointComplete':
        return enumerator.notifyCheckpointComplete?.(call.checkpointId);
      case 'snapshotState': {
        const state = this.#state.encode(enumerator.snapshotState(call.checkpointId));
        const { pendingSplits = 0, totalWork } = this.#measure();
        const snapshot = { state, pendingSplits, totalWork, upcoming: enumerator.upcomingSplitTimes?.() ?? 'none' };
        return this.#send({ type: 'enumerator.snapshotted', snapshot });
      }
    }
  }

  #step(work: () => unknown): void {
    if (this.#retirement.signal.aborted) return;
    let events: SourceCoordinatorEvent[] = (this.#eventsOfStep = []);
    let thrown: { readonly error: unknown } | undefined;
    try {
      const result = work();
      // A method that was written as `async` fails its enumerator, and not the process.
      if (result instanceof Promise) result.catch((error: unknown) => this.fail(error));
      if (this.#owner.isStreaming)
        events = withBacklog(events, hasBacklog(this.#enumerator!), this.#owner.state().hasBacklog);
    } catch (error) {
      thrown = { error };
    }
    this.#eventsOfStep = undefined;
    for (const event of events) this.#send(event);
    if (thrown) this.fail(thrown.error);
  }

  #measure(): { pendingSplits: number | undefined; totalWork: number | null } {
    const total = this.#enumerator?.totalWork?.();
    return { pendingSplits: this.#enumerator?.pendingSplits?.(), totalWork: Number.isFinite(total) ? total! : null };
  }

  /** False if it is down already. */
  fail(error: unknown): boolean {
    if (this.#retirement.signal.aborted) return false;
    this.#retire();
    const canReplay = this.#isRestored && this.#enumerator?.replay !== undefined;
    this.#owner.send({ type: 'enumerator.failed', failure: toFailure(error), canReplay });
    return true;
  }

  #retire(): void {
    this.#retirement.abort();
    for (const cancel of this.#timers) cancel();
  }

  #send(event: SourceCoordinatorEvent): void {
    if (this.#eventsOfStep) this.#eventsOfStep.push(event);
    else if (!this.#retirement.signal.aborted) this.#owner.send(event);
  }

  #decodeEntry(entry: EncodedLogEntry): LogEntry<Split> {
    if (entry.type === 'event') return { ...entry, event: sourceEventCodec.decode(entry.event) };
    if (entry.type === 'note') return { ...entry, note: noteCodec.decode(entry.note) };
    return { ...entry, splits: this.#splits.decode(entry.splits) };
  }

  /** A reader has several where checkpoints were aborted, and none if it is down. */
  #loadsByReader(loads: readonly SubtaskLoad[]): ReaderLoad[] {
    const readers = this.#owner.state().stored.readers.map(({ splits }) => {
      return { elapsedMs: 0, busyMs: 0, records: new Map(splits.map(({ id }) => [id, 0])) };
    });
    for (const { subtaskId, elapsedMs, busyMs, records } of loads) {
      const reader = readers[subtaskId]!;
      reader.elapsedMs += elapsedMs;
      reader.busyMs += busyMs;
      for (const [id, count] of records)
        if (reader.records.has(id)) reader.records.set(id, reader.records.get(id)! + count);
    }
    return readers;
  }

  #registeredReaders(): ReadonlyMap<number, { host: string }> {
    const { subtasks } = this.#owner.state();
    if (this.#registered?.subtasks !== subtasks) {
      const known = subtasks
        .that('known')
        .map(({ context: { identity, host } }) => [identity.subtaskId, { host }] as const);
      this.#registered = { subtasks, readers: new Map(known) };
    }
    return this.#registered.readers;
  }

  #recall(subtaskId: number, splitIds: readonly string[]): void {
    if (this.#enumerator && !this.#enumerator.splitsRecalled) throw this.#cannotTakeRecalled();
    if (!Array.isArray(splitIds) || splitIds.some((id) => typeof id !== 'string')) {
      throw new FatalError('recallSplits takes a subtask and an array of split ids, which are strings.', {
        code: MISTAKE,
      });
    }
    if (splitIds.length > 0) this.#send({ type: 'enumerator.recalled', subtaskId, splitIds: splitIds.slice() });
  }

  #cannotTakeRecalled(): FatalError {
    return new FatalError(
      `Splits of source '${this.#owner.plan.name}' are recalled, but its enumerator has no splitsRecalled to take them.`,
      { code: MISTAKE },
    );
  }

  #createContext(isRerun: boolean): EnumeratorContext<Split> {
    const owner = this.#owner;
    const registeredReaders = (): ReadonlyMap<number, { host: string }> => this.#registeredReaders();
    const assign = (splits: readonly Split[], subtaskId: number): void => {
      if (splits.length > 0)
        this.#send({ type: 'enumerator.assigned', subtaskId, splits: this.#splits.encode(splits) });
    };
    return {
      parallelism: parallelismOf(owner.state()),
      ownDirectories: owner.ownDirectories,
      metrics: owner.metrics,
      get maxTimestamp() {
        return owner.state().stored.maxTimestamp ?? undefined;
      },
      get registeredReaders() {
        return registeredReaders();
      },
      isRerun,
      splitsMayEnd: owner.plan.endWhen !== undefined,
      assignSplit: (split, subtaskId) => assign([split], subtaskId),
      assignSplits: (assignment) => assignment.forEach(assign),
      recallSplits: (subtaskId, splitIds) => this.#recall(subtaskId, splitIds),
      signalNoMoreSplits: (subtaskId) => this.#send({ type: 'enumerator.signalledNoMoreSplits', subtaskId }),
      sendEventToSourceReader: (subtaskId, event) =>
        this.#send({ type: 'enumerator.sentEvent', subtaskId, event: sourceEventCodec.encode(event) }),
      requestCheckpoint: () => this.#send({ type: 'enumerator.requestedCheckpoint' }),
      callAsync: (call, handler, options) => this.#callAsync(call, handler, options),
      record: (note) => {
        // A replay that shares code with the live path would otherwise log each note a second time.
        const isReplaying = this.#enumerator !== undefined && !this.#isRestored;
        if (!isReplaying) this.#send({ type: 'enumerator.recorded', note: noteCodec.encode(note) });
      },
      warn: (message) => this.#owner.warn(message),
    };
  }

  #callAsync<R>(
    call: (signal: AbortSignal) => R | Promise<R>,
    handler: (result: R | undefined, error: Error | undefined) => void,
    { initialDelay = 0, period }: CallAsyncOptions = {},
  ): void {
    const { runtime } = this.#owner;
    const { signal } = this.#retirement;
    const periodMs = period === undefined ? undefined : toPositiveMilliseconds('period', period);
    const handle = (result: R | undefined, error: Error | undefined): void => {
      if (runtime.isHalted) return;
      this.#step(() => handler(result, error));
      if (periodMs !== undefined) after(periodMs);
    };
    const begin = (): void => {
      if (signal.aborted || runtime.isHalted) return;
      new Promise<R>((resolve) => resolve(call(signal))).then(
        (result) => handle(result, undefined),
        (error: unknown) => handle(undefined, toError(error)),
      );
    };
    const after = (delayMs: number): void => {
      if (signal.aborted) return;
      if (delayMs === 0) return runtime.environment.defer(begin);
      const cancel = runtime.setTimer(delayMs, () => {
        this.#timers.delete(cancel);
        begin();
      });
      this.#timers.add(cancel);
    };
    after(toMilliseconds('initialDelay', initialDelay));
  }
}

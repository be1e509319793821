import { FatalError, isFatal } from '../../actors/contracts/errors.ts';
import type { Source, SourceEvent, Split } from '../../actors/contracts/source.ts';
import type {
  EnumeratorContext,
  LogEntry,
  ReaderLoad,
  SplitEnumerator,
} from '../../actors/contracts/split-enumerator.ts';
import type { UpcomingSplits } from '../../machines/messages.ts';
import { type Assigner, type AssignerName, type AssignerState, createAssigner, pushes } from './assigners.ts';
import { Balancer } from './balancer.ts';
import type { Catalog, Discovery } from './catalog.ts';
import { Lineage } from './lineage.ts';
import { STILL_BUSY } from './requesting-reader.ts';

/** For an unbounded source that discovers only once, and so has no period to try again by. */
const RETRY = { delayMs: 1000, mostFailures: 5 };

export interface DiscoverySettings<S extends Split, Finding, Memory> {
  /** The catalog calls `beganWaiting` when its `isWaiting` turns true. */
  createCatalog(
    memory: Memory | undefined,
    context: EnumeratorContext<S>,
    beganWaiting: () => void,
  ): Catalog<S, Finding, Memory>;
  /** Names the source in its state, where the serializer's version does not, so that no other resumes from it. */
  readonly kind?: string;
  /** A split's size, in the unit of `reportWork`. */
  readonly workOf?: (split: S) => number;
  readonly assigner?: AssignerName;
  /** Every start discovers again, and readers are not told that there are no more splits, unless `endWhen` needs it. */
  readonly unbounded?: boolean;
  readonly discoverEveryMs?: number | undefined;
}

export interface DiscoveryState<S, Memory> extends AssignerState<S> {
  readonly kind?: string | undefined;
  /** Splits that wait for others. */
  readonly blocked: S[];
  /** The ids of splits that are with a reader, and not durably finished. */
  readonly assigned: string[];
  readonly roundIsComplete: boolean;
  readonly unbounded?: true;
  readonly balanced?: true;
  readonly totalWork: number;
  readonly memory: Memory;
}

/** Discovers through a catalog, holds splits back for their parents, and hands them out by an assigner. */
class DiscoveringEnumerator<S extends Split, Finding, Memory> implements SplitEnumerator<S, DiscoveryState<S, Memory>> {
  readonly splitsRecalled?: (splits: S[]) => void;
  readonly notifySplitLoads?: (loads: readonly ReaderLoad[]) => void;
  readonly #settings: DiscoverySettings<S, Finding, Memory>;
  readonly #context: EnumeratorContext<S>;
  readonly #catalog: Catalog<S, Finding, Memory>;
  readonly #assigner: Assigner<S>;
  readonly #pushes: boolean;
  readonly #balancer: Balancer | undefined;
  readonly #lineage = new Lineage<S>();
  readonly #assigned: Set<string>;
  /** Ready, blocked or assigned. */
  readonly #unfinished: Set<string>;
  /** The readers to serve, and their hosts: those that asked, or all that are registered if splits are pushed. */
  readonly #takers = new Map<number, string>();
  #roundIsComplete: boolean;
  #totalWork: number;
  #failedDiscoveries = 0;
  #wasReplayed = false;

  constructor(
    settings: DiscoverySettings<S, Finding, Memory>,
    context: EnumeratorContext<S>,
    state?: DiscoveryState<S, Memory>,
  ) {
    const { assigner = 'on-request' } = settings;
    const { ready = [], blocked = [], assigned = [] } = state ?? {};
    const resumed = context.isRerun ? undefined : state;
    this.#settings = settings;
    this.#context = context;
    this.#catalog = settings.createCatalog(state?.memory, context, () =>
      context.callAsync(
        () => undefined,
        () => this.#hurryCatalog(),
      ),
    );
    this.#assigner = createAssigner(assigner, context.parallelism, state);
    this.#pushes = pushes(assigner);
    this.#balancer = assigner === 'balanced' ? new Balancer() : undefined;
    if (this.#balancer) this.notifySplitLoads = (loads) => this.#rebalance(loads);
    // The checkpoint may hold splits that were recalled under another assigner.
    if (this.#balancer ?? state?.balanced) this.splitsRecalled = (splits) => this.#reassign(splits);
    this.#assigned = new Set(assigned);
    this.#unfinished = new Set([...assigned, ...[...ready, ...blocked].map(({ id }) => id)]);
    // An unbounded run never has all its input, so a bounded one that takes its state over must look for more.
    const takesOver = resumed?.unbounded && !settings.unbounded;
    this.#roundIsComplete = !takesOver && (resumed?.roundIsComplete ?? false);
    this.#totalWork = resumed?.totalWork ?? 0;
    for (const split of blocked) this.#enqueue(split);
  }

  start(): void {
    // New splits may have appeared while the job was down. Within an epoch, readers may have been told that none will.
    if (this.#settings.unbounded && this.#roundIsComplete && !this.#wasReplayed) this.#logAndAbsorb({ more: true });
    if (!this.#roundIsComplete || this.#settings.discoverEveryMs !== undefined) this.#discover(0);
  }

  upcomingSplitTimes(): UpcomingSplits {
    return this.#hasCoveredInput() ? 'none' : 'earlier';
  }

  addReader(subtaskId: number): void {
    if (!this.#pushes) return;
    this.#takers.set(subtaskId, '');
    this.#serve(subtaskId);
  }

  handleSplitRequest(subtaskId: number, host: string, payload?: SourceEvent): void {
    this.#hurryCatalog();
    if (!this.#pushes) {
      this.#takers.set(subtaskId, host);
      this.#serve(subtaskId);
    }
    // The reader has probably finished a split, which counts for those that wait only once a checkpoint says so.
    if (this.#takers.has(subtaskId)) this.#hurryBlockedSplits();
    if (payload !== STILL_BUSY) this.#hurryBalancedEnd();
  }

  handleSourceEvent(subtaskId: number, question: SourceEvent): void {
    // A question that a checkpoint saved may be from a reader that a lower parallelism no longer has.
    if (!this.#catalog.answer || subtaskId >= this.#context.parallelism) return;
    this.#context.callAsync(
      (signal) => this.#catalog.answer!(question, signal),
      (answer, error) => {
        if (error) throw error;
        this.#context.sendEventToSourceReader(subtaskId, answer);
      },
    );
  }

  addSplitsBack(splits: S[], subtaskId: number): void {
    this.#takers.delete(subtaskId);
    this.#balancer?.startOver();
    this.#takeBack(splits, subtaskId);
    this.#serveAll();
  }

  notifySplitsFinished(splits: S[]): void {
    this.#finish(splits);
    this.#serveAll();
  }

  snapshotState(): DiscoveryState<S, Memory> {
    return {
      kind: this.#settings.kind,
      ...this.#assigner.snapshot(),
      blocked: this.#lineage.blocked(),
      assigned: [...this.#assigned],
      roundIsComplete: this.#roundIsComplete,
      ...(this.#settings.unbounded && { unbounded: true }),
      ...(this.#balancer && { balanced: true }),
      totalWork: this.#totalWork,
      memory: this.#catalog.snapshot(),
    };
  }

  pendingSplits(): number {
    return this.#assigner.size + this.#lineage.size;
  }

  totalWork(): number | undefined {
    const { workOf, unbounded } = this.#settings;
    return workOf && !unbounded && this.#hasCoveredInput() ? this.#totalWork : undefined;
  }

  endState(): unknown {
    return this.#catalog.endState?.();
  }

  close(): void | Promise<void> {
    return this.#catalog.close?.();
  }

  replay(log: readonly LogEntry<S>[]): void {
    this.#wasReplayed = true;
    for (const entry of log) {
      if (entry.type === 'note') this.#absorb(entry.note as Discovery<Finding>);
      else if (entry.type === 'assigned') this.#markAssigned(entry.splits, entry.subtaskId);
      else if (entry.type === 'returned') this.#takeBack(entry.splits, entry.subtaskId);
      else if (entry.type === 'recalled') this.#takeRecalled(entry.splits);
      else if (entry.type === 'finished') this.#finish(entry.splits);
    }
  }

  /** Whether every split that there will ever be is known. */
  #isExhaustive(): boolean {
    const { unbounded, discoverEveryMs } = this.#settings;
    const mayEnd = discoverEveryMs === undefined && this.#context.splitsMayEnd;
    return this.#roundIsComplete && (!unbounded || mayEnd === true);
  }

  #hasCoveredInput(): boolean {
    return this.#roundIsComplete || (this.#catalog.hasCoveredInput?.() ?? false);
  }

  #logAndAbsorb(discovery: Discovery<Finding>): void {
    this.#context.record(discovery);
    this.#absorb(discovery);
  }

  #hurryCatalog(): void {
    if (this.#catalog.isWaiting?.() && this.pendingSplits() === 0) this.#context.requestCheckpoint();
  }

  #discover(initialDelay: number): void {
    this.#context.callAsync(
      (signal) => this.#catalog.discover(signal),
      (discovery, error) => (error ? this.#discoveryFailed(error) : this.#discovered(discovery!)),
      { initialDelay },
    );
  }

  #discovered(discovery: Discovery<Finding>): void {
    const { discoverEveryMs } = this.#settings;
    const blockedBefore = this.#lineage.size;
    const hadAssigned = this.#assigned.size > 0;
    this.#failedDiscoveries = 0;
    if (discovery.finding !== undefined || !this.#roundIsComplete) {
      this.#logAndAbsorb(discovery);
      this.#serveAll();
    }
    if (hadAssigned) this.#hurryBalancedEnd();
    if (discovery.isUnrepeatable) this.#context.requestCheckpoint();
    if (this.#lineage.size > blockedBefore && this.#assigned.size > 0) this.#hurryBlockedSplits();
    if (discovery.more) this.#discover(0);
    else if (discoverEveryMs !== undefined) this.#discover(discoverEveryMs);
  }

  #discoveryFailed(error: Error): void {
    const { unbounded, discoverEveryMs } = this.#settings;
    const isPatient = discoverEveryMs !== undefined || ++this.#failedDiscoveries < RETRY.mostFailures;
    if (!unbounded || isFatal(error) || !isPatient) throw error;
    this.#context.warn(`Discovery failed, and will be tried again: ${error.message}`);
    this.#discover(discoverEveryMs ?? RETRY.delayMs);
  }

  #absorb({ finding, more }: Discovery<Finding>): void {
    const splits = finding === undefined ? [] : this.#catalog.accept(finding);
    // All first, since a child may be listed before its parent.
    for (const { id } of splits) this.#unfinished.add(id);
    for (const split of splits) {
      this.#totalWork += this.#settings.workOf?.(split) ?? 0;
      this.#enqueue(split);
    }
    this.#roundIsComplete = !more;
  }

  #enqueue(split: S): void {
    const isFinished = (id: string): boolean => !this.#unfinished.has(id) && (this.#catalog.knows?.(id) ?? true);
    if (!this.#lineage.holdBack(split, isFinished)) this.#assigner.add(split);
  }

  #markAssigned(splits: readonly S[], subtaskId: number): void {
    for (const { id } of splits) {
      this.#assigner.remove(id, subtaskId);
      this.#assigned.add(id);
    }
  }

  #takeBack(splits: readonly S[], subtaskId: number): void {
    for (const split of splits.toReversed()) {
      this.#assigned.delete(split.id);
      this.#assigner.takeBack(split, subtaskId);
    }
  }

  /** Only readers that are up take part: nothing can be recalled from the others, or should wait for them. */
  #rebalance(loads: readonly ReaderLoad[]): void {
    const recalls = this.#balancer!.review(new Map([...loads.entries()].filter(([id]) => this.#takers.has(id))));
    for (const [subtaskId, splitIds] of recalls) this.#context.recallSplits(subtaskId, splitIds);
    if (recalls.size > 0) this.#context.requestCheckpoint();
  }

  #reassign(recalled: readonly S[]): void {
    this.#takeRecalled(recalled);
    this.#serveAll();
  }

  #takeRecalled(splits: readonly S[]): void {
    for (const split of splits) {
      const destination = this.#balancer?.takeDestinationOf(split.id);
      this.#assigned.delete(split.id);
      if (destination === undefined) this.#assigner.add(split);
      else this.#assigner.takeBack(split, destination);
    }
  }

  #finish(splits: S[]): void {
    const news = splits.filter(({ id }) => this.#assigned.delete(id));
    this.#catalog.finish?.(news);
    for (const { id } of news) {
      this.#unfinished.delete(id);
      for (const child of this.#lineage.release(id)) this.#assigner.add(child);
    }
  }

  #hurryBlockedSplits(): void {
    if (this.#lineage.size > 0) this.#context.requestCheckpoint();
  }

  /** Balanced readers end together, once a checkpoint says that every split is finished. */
  #hurryBalancedEnd(): void {
    if (this.#balancer && this.#isExhaustive() && this.#assigned.size > 0) this.#context.requestCheckpoint();
  }

  #serveAll(): void {
    for (const subtaskId of [...this.#takers.keys()]) this.#serve(subtaskId);
  }

  #serve(subtaskId: number): void {
    const splits = this.#assigner.choose(subtaskId, this.#takers.get(subtaskId)!);
    if (splits.length > 0) {
      this.#markAssigned(splits, subtaskId);
      this.#context.assignSplits(new Map([[subtaskId, splits]]));
      if (!this.#pushes) return void this.#takers.delete(subtaskId);
    }
    if (!this.#isExhaustive()) return;
    if (this.#lineage.size === 0) {
      // Any reader may yet be given a recalled split.
      if (this.#balancer && this.#unfinished.size > 0) return;
      this.#takers.delete(subtaskId);
      this.#context.signalNoMoreSplits(subtaskId);
    } else if (this.#lineage.size === this.#unfinished.size) {
      throw new FatalError(this.#lineage.explainDeadlock(), { code: 'INVALID_SPLIT' });
    }
  }
}

export function discoveringEnumerators<S extends Split, Finding, Memory>(
  settings: DiscoverySettings<S, Finding, Memory>,
): Pick<Source<never, S, DiscoveryState<S, Memory>>, 'createEnumerator' | 'restoreEnumerator'> {
  return {
    createEnumerator: (context) => new DiscoveringEnumerator(settings, context),
    restoreEnumerator(context, state) {
      if (state?.kind === settings.kind) return new DiscoveringEnumerator(settings, context, state);
      throw new FatalError(
        `The state was made by ${state?.kind ?? 'another kind of source'}, not by ${settings.kind}. Give this job a state of its own.`,
        { code: 'STATE_MISMATCH' },
      );
    },
  };
}

import type { ReaderStatus, SourceStatus, SplitStatus } from '../../../actors/contracts/job-status.ts';
import type { ReaderView, SourceView, SplitView } from '../frame.ts';
import { least } from './least.ts';
import { progressOf } from './split-progress.ts';

const MOST_LISTED = 6;
const MOST_REMEMBERED = 1000;

/** One reader's splits since the last stored checkpoint. It mirrors the coordinator's log, and is trimmed with it. */
interface Account {
  /** What it would restore. */
  stored: readonly string[];
  assigned: string[];
  /** How many of `assigned` were sent ahead of its last barrier. */
  mark: number;
  /** How many of `assigned` it is known to have got; its status may be too old to show the rest. */
  received: number;
  isUp: boolean;
}

export function finite(value: number | null | undefined): number | null {
  return Number.isFinite(value) ? value! : null;
}

/** Where the splits of one source are, worked out from the mail and from what its readers say that they hold. */
export class SplitLedger {
  readonly #accounts: Account[] = [];
  /** With the enumerator again. */
  readonly #givenBack = new Set<string>();
  readonly #givenBackBy = new Map<string, number>();

  /** Of the last stored checkpoint. */
  #parallelism = 0;
  /** What readers have said is finished, and no stored checkpoint is known to have. */
  #acknowledged: { subtaskId: number; checkpointId: number; ids: readonly string[] }[] = [];
  #finished = 0;
  #lastFinished: string[] = [];

  assigned(subtaskId: number, ids: readonly string[]): void {
    const { assigned } = this.#account(subtaskId);
    for (const id of ids) {
      assigned.push(id);
      this.#givenBack.delete(id);
    }
  }

  requested(subtaskId: number): void {
    const account = this.#account(subtaskId);
    account.received = account.assigned.length;
  }

  barrier(subtaskId: number): void {
    const account = this.#account(subtaskId);
    account.mark = account.assigned.length;
  }

  acknowledged(subtaskId: number, checkpointId: number, ids: readonly string[]): void {
    if (ids.length > 0) this.#acknowledged.push({ subtaskId, checkpointId, ids });
  }

  stored(held: readonly (readonly string[])[], finished: readonly string[]): void {
    held.forEach((ids, subtaskId) => {
      const account = this.#account(subtaskId);
      const { assigned, mark, received } = account;
      Object.assign(account, { stored: ids, assigned: assigned.slice(mark), mark: 0 });
      account.received = Math.max(0, received - mark);
    });
    this.#parallelism = held.length;
    this.#acknowledged = [];
    this.#finish(finished);
  }

  /** A checkpoint that lands as its epoch ends is not announced as stored, but its commit is. */
  committed(id: number): void {
    const finished = new Set(this.#acknowledged.flatMap(({ checkpointId, ids }) => (checkpointId <= id ? ids : [])));
    if (finished.size === 0) return;
    this.#acknowledged = this.#acknowledged.filter(({ checkpointId }) => checkpointId > id);
    for (const account of this.#accounts) account.stored = account.stored.filter((each) => !finished.has(each));
    this.#finish([...finished]);
  }

  /** An epoch that is closing may still assign splits, or give them back. */
  recovered(): void {
    for (const account of this.#accounts) Object.assign(account, { assigned: [], mark: 0, received: 0 });
    this.#givenBack.clear();
    this.#acknowledged = [];
  }

  #finish(finished: readonly string[]): void {
    this.#finished += finished.length;
    this.#lastFinished = [...this.#lastFinished, ...finished.slice(-MOST_REMEMBERED)].slice(-MOST_REMEMBERED);
  }

  registered(subtaskId: number): void {
    this.#account(subtaskId).isUp = true;
  }

  failed(subtaskId: number): void {
    this.#account(subtaskId).isUp = false;
  }

  /** Returns the splits that go back to the enumerator. */
  released(subtaskId: number): string[] {
    const ids = takeAssigned(this.#account(subtaskId));
    this.#acknowledged = this.#acknowledged.filter((each) => each.subtaskId !== subtaskId);
    for (const id of ids) this.#givenBack.add(id);
    for (const id of ids.slice(0, MOST_REMEMBERED)) this.#givenBackBy.set(id, subtaskId);
    for (const id of this.#givenBackBy.keys()) {
      if (this.#givenBackBy.size <= MOST_REMEMBERED) break;
      this.#givenBackBy.delete(id);
    }
    return ids;
  }

  /** The enumerator goes back to the checkpoint too, and so may find other splits than it had handed out. */
  jobRestarted(): void {
    this.#accounts.forEach(takeAssigned);
    this.#givenBack.clear();
  }

  /** With another number of readers the stored splits are dealt out anew, and no mail says how. */
  noteParallelism(readers: number): void {
    if (readers !== this.#parallelism) for (const account of this.#accounts) account.stored = [];
  }

  restoredCount(subtaskId: number): number {
    return this.#account(subtaskId).stored.length;
  }

  /** @param find Only splits whose ids contain it are listed. All are counted. */
  view(source: SourceStatus, find: string): Omit<SourceView, 'isPartial'> {
    const matches = (id: string): boolean => id.includes(find);
    this.noteParallelism(source.readers.length);
    const places = source.readers.map((reader) => this.#placesAt(reader));
    const read = places.flatMap((place) => place.read);
    const readers = source.readers.map((reader, i): ReaderView => {
      const { held, coming } = places[i]!;
      const note = this.#account(reader.subtaskId).isUp ? null : 'to be restored';
      const found = held.filter(({ id }) => matches(id));
      // A list that is whole keeps its order, so that its rows stay in their places.
      const behind = found.length > MOST_LISTED ? least(found, MOST_LISTED, lagRank) : found;
      const splits = [
        ...behind.map((split) => this.#splitView(split)),
        ...firstFew(coming, matches).map((id) => ({ ...this.#splitView({ id }), note }) as const),
      ].slice(0, MOST_LISTED);
      const { subtaskId, state, restarts, host = null } = reader;
      return { subtaskId, state, host, restarts, held: held.length + coming.length, splits };
    });
    const unassigned = finite(source.unassignedSplits);
    // An enumerator may drop what comes back, or cut it anew under other ids.
    if (unassigned === 0 && places.every(({ isUp }) => isUp)) this.#givenBack.clear();
    return {
      name: source.name,

      counts: {
        finished: this.#finished,
        read: read.length,
        held: readers.reduce((sum, { held }) => sum + held, 0),
        givenBack: this.#givenBack.size,
        waiting: unassigned === null ? null : Math.max(0, unassigned - this.#givenBack.size),
      },
      readers,
      givenBack: firstFew(this.#givenBack, matches),
      read: firstFew(read.reverse(), matches),
      finished: firstFew(this.#lastFinished.toReversed(), matches),
    };
  }

  #placesAt(reader: ReaderStatus): { held: readonly SplitStatus[]; coming: string[]; read: string[]; isUp: boolean } {
    const account = this.#account(reader.subtaskId);
    const { stored, assigned, isUp } = account;
    if (!isUp || (reader.splits.length === 0 && ['starting', 'restarting'].includes(reader.state))) {
      return { held: [], coming: [...stored, ...assigned], read: [], isUp };
    }
    const heldIds = new Set(reader.splits.map(({ id }) => id));
    const newest = reader.state === 'ended' ? assigned.length : assigned.findLastIndex((id) => heldIds.has(id)) + 1;
    account.received = Math.max(account.received, newest);
    const read = [...stored, ...assigned.slice(0, account.received)].filter((id) => !heldIds.has(id));
    return { held: reader.splits, coming: assigned.slice(account.received), read, isUp: true };
  }

  #splitView({ id, position, watermark, idle, paused }: Pick<SplitStatus, 'id'> & Partial<SplitStatus>): SplitView {
    return {
      id,
      ...progressOf(id, position),
      watermark: finite(watermark),
      note: paused ? 'paused' : idle ? 'idle' : null,
      givenBackBy: this.#givenBackBy.get(id) ?? null,
    };
  }

  #account(subtaskId: number): Account {
    while (this.#accounts.length <= subtaskId) {
      this.#accounts.push({ stored: [], assigned: [], mark: 0, received: 0, isUp: true });
    }
    return this.#accounts[subtaskId]!;
  }
}

function takeAssigned(account: Account): string[] {
  const { assigned } = account;
  Object.assign(account, { assigned: [], mark: 0, received: 0, isUp: false });
  return assigned;
}

function lagRank({ watermark, idle }: SplitStatus): number {
  return idle ? Infinity : (finite(watermark) ?? Number.MAX_VALUE);
}

function firstFew(ids: Iterable<string>, matches: (id: string) => boolean): string[] {
  const few: string[] = [];
  for (const id of ids) if (matches(id) && few.push(id) === MOST_LISTED) break;
  return few;
}

import type { ReaderLoad } from '../../actors/contracts/split-enumerator.ts';

/** A number for each split. */
type Loads = Map<string, number>;

/** Some checkpoints in a row. */
interface Span {
  readonly records: Loads;
  /** Each reader's, shared out over its splits by their records. */
  readonly busyMs: Loads;
  elapsedMs: number;
  checkpoints: number;
}

/** A span in one unit, and the least gain that is more than noise for a reader with that load. */
interface Measure {
  readonly loads: Loads;
  readonly noiseIn: (load: number) => number;
}

interface Hand {
  readonly splits: Set<string>;
  readonly mayTake: boolean;
}

/** A move must take at least this share off its reader's load. */
const LEAST_GAIN = 0.15;
/** Of a count that comes by chance, so that a trickle moves nothing. */
const LEAST_DEVIATIONS = 3;
/** The share of its time from which a reader counts as busy. */
const BUSY = 0.5;
const LONGEST_SPAN = 32;
const QUIET_SPANS_TO_SHORTEN = 8;

const newSpan = (): Span => ({ records: new Map(), busyMs: new Map(), elapsedMs: 0, checkpoints: 0 });
const inRecords = ({ records }: Span): Measure => ({ loads: records, noiseIn: (n) => LEAST_DEVIATIONS * Math.sqrt(n) });
const inTime = ({ busyMs, elapsedMs }: Span): Measure => ({
  loads: busyMs,
  noiseIn: () => LEAST_GAIN * BUSY * elapsedMs,
});

function add(loads: Loads, id: string, load: number): void {
  loads.set(id, (loads.get(id) ?? 0) + load);
}

function sum(ids: Iterable<string>, loads: ReadonlyMap<string, number>): number {
  let total = 0;
  for (const id of ids) total += loads.get(id) ?? 0;
  return total;
}

/** The donor's splits that bring the two readers closest together, if moving them would have paid by every measure. */
function worthMoving(donor: Set<string>, taker: Set<string>, total: Loads, measures: readonly Measure[]): string[] {
  const loadOf = (id: string): number => total.get(id) ?? 0;
  const firstGap = sum(donor, total) - sum(taker, total);
  const chosen: string[] = [];
  let gap = firstGap;
  for (const id of [...donor].sort((a, b) => loadOf(b) - loadOf(a))) {
    // Each move costs a pause and a new connection, so one that hardly narrows the gap is left out.
    if (loadOf(id) === 0 || gap < (LEAST_GAIN / 4) * firstGap) break;
    if (gap - Math.abs(gap - 2 * loadOf(id)) < loadOf(id) / 2) continue;
    chosen.push(id);
    gap -= 2 * loadOf(id);
  }
  const pays = measures.every(({ loads, noiseIn }) => {
    const [high, low, moved] = [sum(donor, loads), sum(taker, loads), sum(chosen, loads)];
    return high - Math.max(high - moved, low + moved) > Math.max(LEAST_GAIN * high, noiseIn(high));
  });
  return pays ? chosen : [];
}

function move(ids: readonly string[], donor: Hand, taker: Hand): void {
  for (const id of ids) {
    donor.splits.delete(id);
    taker.splits.add(id);
  }
}

/** Moves splits from the busiest reader to the idlest, until no move is worth it. */
function evenOut(hands: readonly Hand[], measures: readonly Measure[]): void {
  const total: Loads = new Map();
  for (const { loads } of measures) for (const [id, load] of loads) add(total, id, load);
  const readers = hands.map((hand) => ({ ...hand, load: sum(hand.splits, total), isSettled: false }));
  const takers = readers.filter(({ mayTake }) => mayTake);
  for (let turns = 4 * readers.length; turns > 0; turns--) {
    const unsettled = readers.filter(({ isSettled }) => !isSettled);
    if (unsettled.length === 0 || takers.length === 0) return;
    const donor = unsettled.reduce((a, b) => (b.load > a.load ? b : a));
    const taker = takers.reduce((a, b) => (b.load < a.load ? b : a));
    const moving = worthMoving(donor.splits, taker.splits, total, measures);
    donor.isSettled = moving.length === 0;
    move(moving, donor, taker);
    donor.load -= sum(moving, total);
    taker.load += sum(moving, total);
  }
}

/** A reader that reads one split at a time shows no load for those that wait. One that has none gets half of them. */
function shareWaitingSplits(hands: readonly Hand[], records: Loads): void {
  const waitingAt = ({ splits }: Hand): string[] =>
    sum(splits, records) > 0 ? [...splits].filter((id) => !records.get(id)) : [];
  const queues = hands.map((hand) => ({ hand, waiting: waitingAt(hand) }));
  for (const taker of queues.filter(({ hand }) => hand.splits.size === 0)) {
    const donor = queues.reduce((a, b) => (b.waiting.length > a.waiting.length ? b : a));
    const moving = donor.waiting.splice(Math.floor(donor.waiting.length / 2));
    move(moving, donor.hand, taker.hand);
    taker.waiting = moving.slice(1);
  }
}

/**
 * Decides which splits to move. While a reader is busy it evens out their time, since a slow reader gives few records,
 * and otherwise their records. It looks at two spans in a row, and moves only what would have helped in both. Each such
 * move doubles the span, so a load that keeps shifting is soon left alone. None of this is stored.
 */
export class Balancer {
  #checkpointsInASpan = 1;
  #quietSpans = 0;
  #earlier: Span | undefined;
  #current = newSpan();
  /** They had to shed splits for lack of time, so their few records are no reason to give them more. */
  readonly #overloaded = new Set<number>();
  #destinations = new Map<string, number>();
  #isHandingOver = false;

  /** Takes one checkpoint's loads, by subtask. Returns what to recall from which. */
  review(readers: ReadonlyMap<number, ReaderLoad>): Map<number, string[]> {
    // The splits that were recalled last are in no reader's hands in this one.
    if (this.#isHandingOver) {
      this.#isHandingOver = false;
      return new Map();
    }
    const latest = this.#measure([...readers.values()]);
    const spans = this.#closeSpan();
    const isByTime = [...readers.values()].some(({ records }) =>
      spans?.every(({ busyMs, elapsedMs }) => sum(records.keys(), busyMs) > BUSY * elapsedMs),
    );
    const hands = new Map<number, Hand>();
    for (const [id, { records }] of readers)
      hands.set(id, { splits: new Set(records.keys()), mayTake: isByTime || !this.#overloaded.has(id) });
    if (spans) {
      evenOut([...hands.values()], spans.map(isByTime ? inTime : inRecords));
      const donors = [...this.#leaving(readers, hands).keys()];
      if (isByTime) for (const id of donors) this.#overloaded.add(id);
      this.#adjustSpan(donors.length > 0);
    }
    shareWaitingSplits([...hands.values()], latest);
    const recalls = this.#leaving(readers, hands);
    if (recalls.size > 0) this.#beginHandOver(readers, hands);
    return recalls;
  }

  /** What was measured so far no longer says how the readers will fare. */
  startOver(): void {
    [this.#earlier, this.#current] = [undefined, newSpan()];
  }

  takeDestinationOf(splitId: string): number | undefined {
    const destination = this.#destinations.get(splitId);
    this.#destinations.delete(splitId);
    return destination;
  }

  /** Returns the checkpoint's own records. */
  #measure(readers: readonly ReaderLoad[]): Loads {
    const span = this.#current;
    const latest: Loads = new Map();
    for (const { records, busyMs } of readers) {
      const total = sum(records.keys(), records);
      for (const [id, count] of records) {
        add(latest, id, count);
        add(span.records, id, count);
        add(span.busyMs, id, busyMs * (total > 0 ? count / total : 1 / records.size));
      }
    }
    span.elapsedMs += readers.reduce((longest, { elapsedMs }) => Math.max(longest, elapsedMs), 0);
    span.checkpoints++;
    return latest;
  }

  /** Returns the last two, if one has just ended. */
  #closeSpan(): Span[] | undefined {
    if (this.#current.checkpoints < this.#checkpointsInASpan) return undefined;
    const spans = this.#earlier && [this.#earlier, this.#current];
    [this.#earlier, this.#current] = [this.#current, newSpan()];
    return spans;
  }

  #adjustSpan(hasMoved: boolean): void {
    if (!hasMoved && ++this.#quietSpans < QUIET_SPANS_TO_SHORTEN) return;
    const length = this.#checkpointsInASpan;
    this.#checkpointsInASpan = hasMoved ? Math.min(LONGEST_SPAN, 2 * length) : Math.ceil(length / 2);
    this.#quietSpans = 0;
  }

  #leaving(readers: ReadonlyMap<number, ReaderLoad>, hands: ReadonlyMap<number, Hand>): Map<number, string[]> {
    const leaving = new Map<number, string[]>();
    for (const [subtaskId, { records }] of readers) {
      const ids = [...records.keys()].filter((id) => !hands.get(subtaskId)!.splits.has(id));
      if (ids.length > 0) leaving.set(subtaskId, ids);
    }
    return leaving;
  }

  #beginHandOver(readers: ReadonlyMap<number, ReaderLoad>, hands: ReadonlyMap<number, Hand>): void {
    this.#destinations = new Map();
    for (const [subtaskId, { splits }] of hands)
      for (const id of splits) if (!readers.get(subtaskId)!.records.has(id)) this.#destinations.set(id, subtaskId);
    this.#isHandingOver = true;
    this.startOver();
  }
}

/** For each split of a reader, how many records it gave. */
type Loads = Map<string, number>;

/** A move must take at least this share off its reader's load. */
const LEAST_GAIN = 0.15;
/** And at least so many standard deviations of a load that comes by chance, so that a trickle moves nothing. */
const LEAST_DEVIATIONS = 3;
const LONGEST_SPAN = 32;
const QUIET_SPANS_TO_SHORTEN = 8;

function sum(ids: Iterable<string>, loads: Loads): number {
  let total = 0;
  for (const id of ids) total += loads.get(id) ?? 0;
  return total;
}

/** The donor's splits that bring the two readers closest together, if moving them would have paid in every span. */
function worthMoving(donor: ReadonlySet<string>, taker: ReadonlySet<string>, total: Loads, spans: Loads[]): string[] {
  const loadOf = (id: string): number => total.get(id) ?? 0;
  let gap = sum(donor, total) - sum(taker, total);
  const chosen: string[] = [];
  for (const id of [...donor].sort((a, b) => loadOf(b) - loadOf(a))) {
    // Each move costs a pause and a new connection, so one that hardly narrows the gap is left out.
    const narrowing = Math.abs(gap) - Math.abs(gap - 2 * loadOf(id));
    if (loadOf(id) === 0 || narrowing < loadOf(id) / 2 || gap < (LEAST_GAIN / 2) * sum(chosen, total)) continue;
    chosen.push(id);
    gap -= 2 * loadOf(id);
  }
  const pays = spans.every((loads) => {
    const [high, low, moved] = [sum(donor, loads), sum(taker, loads), sum(chosen, loads)];
    const gain = high - Math.max(high - moved, low + moved);
    return gain > Math.max(LEAST_GAIN * high, LEAST_DEVIATIONS * Math.sqrt(high));
  });
  return pays ? chosen : [];
}

/** Moves splits between the sets, from the busiest reader to the idlest, until no move is worth it. */
function evenOut(hands: readonly Set<string>[], spans: Loads[]): void {
  const total: Loads = new Map();
  for (const loads of spans) for (const [id, records] of loads) total.set(id, (total.get(id) ?? 0) + records);
  const readers = hands.map((splits) => ({ splits, load: sum(splits, total), isSettled: false }));
  for (let turns = 4 * readers.length; turns > 0; turns--) {
    const unsettled = readers.filter(({ isSettled }) => !isSettled);
    if (unsettled.length === 0) return;
    const donor = unsettled.reduce((a, b) => (b.load > a.load ? b : a));
    const taker = readers.reduce((a, b) => (b.load < a.load ? b : a));
    const moving = worthMoving(donor.splits, taker.splits, total, spans);
    donor.isSettled = moving.length === 0;
    for (const id of moving) {
      donor.splits.delete(id);
      taker.splits.add(id);
    }
    donor.load -= sum(moving, total);
    taker.load += sum(moving, total);
  }
}

/**
 * Decides which splits to move, from the records that each gave. It looks at two spans of checkpoints in a row, and
 * moves only what would have helped in both. Each move doubles the span, so a load that keeps shifting is soon left
 * alone. None of this is stored: a new enumerator measures anew.
 */
export class Balancer {
  #span = 1;
  #quietSpans = 0;
  #checkpoints = 0;
  #earlier: Loads | undefined;
  #current: Loads = new Map();
  #destinations = new Map<string, number>();

  /** Takes one checkpoint's loads, by subtask. Returns what to recall from which. */
  review(readers: ReadonlyMap<number, ReadonlyMap<string, number>>): Map<number, string[]> {
    for (const loads of readers.values())
      for (const [id, records] of loads) this.#current.set(id, (this.#current.get(id) ?? 0) + records);
    const recalls = new Map<number, string[]>();
    if (++this.#checkpoints < this.#span) return recalls;
    const spans = this.#earlier && [this.#earlier, this.#current];
    [this.#earlier, this.#current, this.#checkpoints] = [this.#current, new Map<string, number>(), 0];
    if (!spans) return recalls;

    const hands = new Map([...readers].map(([subtaskId, loads]) => [subtaskId, new Set(loads.keys())]));
    evenOut([...hands.values()], spans);
    this.#destinations = new Map();
    for (const [subtaskId, splits] of hands) {
      const held = readers.get(subtaskId)!;
      const leaving = [...held.keys()].filter((id) => !splits.has(id));
      if (leaving.length > 0) recalls.set(subtaskId, leaving);
      for (const id of splits) if (!held.has(id)) this.#destinations.set(id, subtaskId);
    }
    this.#adjustSpan(recalls.size > 0);
    return recalls;
  }

  /** What was measured so far no longer says how the readers will fare. */
  startOver(): void {
    [this.#earlier, this.#current, this.#checkpoints] = [undefined, new Map<string, number>(), 0];
  }

  takeDestinationOf(splitId: string): number | undefined {
    const destination = this.#destinations.get(splitId);
    this.#destinations.delete(splitId);
    return destination;
  }

  #adjustSpan(hasMoved: boolean): void {
    if (!hasMoved && ++this.#quietSpans < QUIET_SPANS_TO_SHORTEN) return;
    this.#quietSpans = 0;
    this.#span = hasMoved ? Math.min(LONGEST_SPAN, 2 * this.#span) : Math.ceil(this.#span / 2);
    if (hasMoved) this.startOver();
  }
}

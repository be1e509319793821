import type { Arrow, Lane } from '../frame.ts';
import type { ReaderPlace } from './happenings.ts';
import type { History } from './history.ts';

/** After this many assignments in a row, each reader's further ones share an arrow. */
const MOST_SINGLE_ASSIGNMENTS = 6;
const FLOOD = 50;
const MOST_ID_CHARACTERS = 60;

export const enumeratorLane = ({ source }: { readonly source: string }): Lane => `enumerator:${source}`;
export const readerLane = ({ source, subtaskId }: ReaderPlace): Lane => `reader:${source}/${subtaskId}`;

/** One or two splits by the ends of their ids, where paths differ; more by their number. */
export function nameSplits(ids: readonly string[]): string {
  if (ids.length > 2) return `${ids.length} splits`;
  return ids.map((id) => id.replace(/^([A-Za-z]:\\|\/|\w+:\/\/).*[/\\]/s, '').slice(-MOST_ID_CHARACTERS)).join(', ');
}

/** Writes the sequence diagram, and folds what would flood it. */
export class SequenceLog {
  readonly #arrows: History<Arrow>;
  readonly #folded = new Map<Lane, { readonly id: number; count: number }>();
  #assignmentsInARow = 0;
  /** Splits have come so fast that they are folded from the first of each run. */
  #isFlooded = false;

  constructor(arrows: History<Arrow>) {
    this.#arrows = arrows;
  }

  assigned(atMs: number, reader: ReaderPlace, ids: readonly string[]): void {
    const to = readerLane(reader);
    const folded = this.#folded.get(to);
    this.#assignmentsInARow++;
    if (folded) return this.#arrows.amend(folded.id, { label: `${(folded.count += ids.length)} splits` });
    const from = [enumeratorLane(reader)];
    const id = this.#arrows.add({ atMs, kind: 'assignment', from, to: [to], label: nameSplits(ids) });
    if (this.#isFlooded || this.#assignmentsInARow > MOST_SINGLE_ASSIGNMENTS)
      this.#folded.set(to, { id, count: ids.length });
  }

  /** The same word to several lanes, or from several, shares a row. */
  add(atMs: number, kind: Arrow['kind'], from: Lane, to: Lane | null, label: string): void {
    if (this.#assignmentsInARow > FLOOD) this.#isFlooded = true;
    this.#assignmentsInARow = 0;
    this.#folded.clear();
    const last = this.#arrows.last;
    if (to && last?.kind === kind && last.label === label) {
      const isOnly = (lanes: readonly Lane[], lane: Lane): boolean => lanes.length === 1 && lanes[0] === lane;
      if (isOnly(last.from, from) && !last.to.includes(to))
        return this.#arrows.amend(last.id, { to: [...last.to, to] });
      if (isOnly(last.to, to) && !last.from.includes(from)) {
        return this.#arrows.amend(last.id, { from: [...last.from, from] });
      }
    }
    this.#arrows.add({ atMs, kind, from: [from], to: to ? [to] : [], label });
  }
}

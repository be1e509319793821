import type { Checkpoint, SourceCheckpoint } from '../../../machines/checkpoint.ts';
import type { SimulatedEnumeratorState, SimulatedRecord, SimulatedSplit } from './source.ts';
import type { SourceSetUp, SplitSetUp } from './trial.ts';

export interface Violation {
  /** Shrinking keeps to the same kind. */
  readonly kind: string;
  readonly message: string;
}

interface SplitHistory extends SplitSetUp {
  /** How many of its records are in stored checkpoints, and how many are committed. */
  stored: number;
  committed: number;
  finishedInCheckpoint?: number;
}

const decoder = new TextDecoder();

function nameOf({ splitId, index }: SimulatedRecord): string {
  return `${splitId}${index}`;
}

/**
 * Judges a run by what reaches the store and the destination. It keeps its own history, and shares no code with the
 * protocol.
 */
export class Checker {
  violation: Violation | undefined;
  readonly #tell: (words: () => string) => void;
  readonly #splits = new Map<string, SplitHistory>();
  readonly #transactions = new Map<number, readonly SimulatedRecord[]>();
  readonly #storedTransactions = new Set<number>();
  #lastCheckpointId = 0;

  constructor(sources: readonly SourceSetUp[], tell: (words: () => string) => void) {
    this.#tell = tell;
    for (const split of sources.flatMap(({ splits }) => splits)) {
      this.#splits.set(split.id, { ...split, stored: 0, committed: 0 });
    }
  }

  /** The first record of each split that is not wholly committed. */
  uncommitted(): string[] {
    const names: string[] = [];
    for (const { id, committed, records } of this.#splits.values()) if (committed < records) names.push(id + committed);
    return names;
  }

  report(kind: string, message: string): void {
    this.violation ??= { kind, message };
  }

  prepared(transaction: number, records: readonly SimulatedRecord[]): void {
    this.#transactions.set(transaction, records);
  }

  lost(transaction: number): void {
    this.report('cleaned away', `${this.#describe(transaction)} was cleaned away, and then was to be committed`);
  }

  committed(transaction: number): void {
    this.#tell(() => `the sink commits ${this.#describe(transaction)}`);
    if (!this.#storedTransactions.has(transaction)) {
      this.report('committed early', `${this.#describe(transaction)} is committed, but is in no stored checkpoint`);
    }
    for (const record of this.#transactions.get(transaction)!) {
      const split = this.#splits.get(record.splitId)!;
      const parent = split.after
        .map((id) => this.#splits.get(id)!)
        .find(({ committed, records }) => committed < records);
      if (record.index < split.committed) this.report('doubled', `record ${nameOf(record)} is committed twice`);
      if (record.index > split.committed) {
        this.report('out of order', `record ${nameOf(record)} is committed before ${split.id}${split.committed}`);
      }
      if (parent)
        this.report('child first', `record ${nameOf(record)} is committed before all of its parent ${parent.id}`);
      split.committed++;
    }
  }

  stored(bytes: Uint8Array): void {
    const { id, sources, prepared } = JSON.parse(decoder.decode(bytes)) as Checkpoint;
    if (id < this.#lastCheckpointId)
      this.report('went back', `checkpoint ${id} is stored after ${this.#lastCheckpointId}`);
    if (id > this.#lastCheckpointId) this.#tell(() => `checkpoint ${id} is stored`);
    this.#lastCheckpointId = id;
    for (const { value } of prepared) {
      const transaction = Number(value.data);
      if (this.#storedTransactions.has(transaction)) continue;
      this.#storedTransactions.add(transaction);
      for (const { splitId } of this.#transactions.get(transaction)!) this.#splits.get(splitId)!.stored++;
    }
    for (const source of sources) if (source.enumerator) this.#checkSource(id, source);
  }

  #checkSource(checkpointId: number, source: SourceCheckpoint): void {
    const { inner, heard } = JSON.parse(source.enumerator!.data) as SimulatedEnumeratorState;
    const places: { id: string; where: string; position: number }[] = [
      ...[...inner.ready, ...inner.blocked].map((split) => ({ ...split, where: 'with the enumerator' })),
      ...source.readers.flatMap(({ splits }, subtaskId) =>
        splits.map(({ data }) => ({ ...(JSON.parse(data) as SimulatedSplit), where: `with reader ${subtaskId}` })),
      ),
    ];
    for (const { id } of source.finishedSplits) {
      const split = this.#splits.get(id)!;
      split.finishedInCheckpoint ??= checkpointId;
      if (split.finishedInCheckpoint !== checkpointId) places.push({ id, where: 'finished again', position: 0 });
      if (!heard.includes(id) && !source.events.some(({ event }) => event.data.includes(`"${id}"`))) {
        this.report('event lost', `checkpoint ${checkpointId} has lost the event that was sent when ${id} finished`);
      }
    }
    for (const id of new Set([...inner.memory, ...places.map((place) => place.id)])) {
      const split = this.#splits.get(id)!;
      const own = places.filter((place) => place.id === id);
      if (split.finishedInCheckpoint !== undefined) own.push({ id, where: 'finished', position: split.records });
      if (own.length !== 1) {
        const where = own.map((place) => place.where).join(' and ') || 'nowhere';
        this.report(
          own.length > 1 ? 'in two places' : 'nowhere',
          `in checkpoint ${checkpointId}, split ${id} is ${where}`,
        );
      } else if (own[0]!.position !== split.stored) {
        const facts = `is ${own[0]!.where} at record ${own[0]!.position}, but ${split.stored} of its records are prepared`;
        this.report('wrong position', `in checkpoint ${checkpointId}, split ${id} ${facts}`);
      }
    }
  }

  #describe(transaction: number): string {
    return this.#transactions.get(transaction)!.map(nameOf).join(', ');
  }
}

import type { Batch } from '../../../actors/contracts/sink.ts';
import type { Checkpoint, SourceCheckpoint } from '../../../machines/checkpoint.ts';
import type { HandOver } from '../../sources/hybrid/stages.ts';
import type { SimulatedRecord } from './source.ts';
import { readStoredSource } from './stored-source.ts';
import { OUT_OF_ORDER_MS, type SourceSetUp, type Trial } from './trial.ts';

export interface Violation {
  /** Shrinking keeps to the same kind. */
  readonly kind: string;
  readonly message: string;
}

interface SplitHistory {
  readonly id: string;
  readonly source: SourceSetUp;
  readonly timestamps: readonly number[];
  /** Its parents and, in a hybrid, all of the history. */
  readonly elders: readonly string[];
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
  readonly #trial: Trial;
  readonly #tell: (words: () => string) => void;
  /** Every split is known from the start, and none goes idle. */
  readonly #nothingIsLate: boolean;
  readonly #splits = new Map<string, SplitHistory>();
  readonly #transactions = new Map<number, readonly SimulatedRecord[]>();
  readonly #storedTransactions = new Set<number>();
  readonly #endStates = new Map<string, unknown>();
  #lastCheckpointId = 0;
  #lastWatermark = -Infinity;

  constructor(trial: Trial, tell: (words: () => string) => void) {
    this.#trial = trial;
    this.#tell = tell;
    this.#nothingIsLate = !trial.eventTime?.idleAfterMs && trial.sources.every(({ kind }) => kind !== 'discovering');
    for (const source of trial.sources) {
      const history = source.splits.filter(({ isHistory }) => isHistory).map(({ id }) => id);
      for (const { id, timestamps, after, isHistory } of source.splits) {
        const elders = isHistory ? after : [...after, ...history];
        this.#splits.set(id, { id, source, timestamps, elders, stored: 0, committed: 0 });
      }
    }
  }

  /** How many records of each split are in stored checkpoints, and how many are committed. */
  progress(): { readonly id: string; readonly stored: number; readonly committed: number }[] {
    return [...this.#splits.values()];
  }

  /** The first record of each split that is not wholly committed. */
  uncommitted(): string[] {
    const names: string[] = [];
    for (const { id, committed, timestamps } of this.#splits.values())
      if (committed < timestamps.length) names.push(id + committed);
    return names;
  }

  report(kind: string, message: string): void {
    this.violation ??= { kind, message };
  }

  written({ records, timestamps, watermark }: Batch<SimulatedRecord>): void {
    const late = records.find((_, i) => timestamps![i]! <= watermark);
    if (late && this.#nothingIsLate)
      this.report('late', `record ${nameOf(late)} comes after the watermark ${watermark}`);
  }

  handedOver(sourceName: string, { endState, maxTimestamp }: HandOver): void {
    const { splits } = this.#trial.sources.find(({ name }) => name === sourceName)!;
    const latest = Math.max(...splits.flatMap(({ isHistory, timestamps }) => (isHistory ? timestamps : [])));
    if (!this.#endStates.has(sourceName)) this.#endStates.set(sourceName, endState);
    if (this.#endStates.get(sourceName) !== endState)
      this.report('hand-over', 'a hybrid hands over two different values');
    if ((maxTimestamp ?? -Infinity) !== latest) {
      this.report('hand-over', `a hybrid hands over the timestamp ${maxTimestamp}, but its history ends at ${latest}`);
    }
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
      const elder = split.elders
        .map((id) => this.#splits.get(id)!)
        .find(({ committed, timestamps }) => committed < timestamps.length);
      if (record.index < split.committed) this.report('doubled', `record ${nameOf(record)} is committed twice`);
      if (record.index > split.committed) {
        this.report('out of order', `record ${nameOf(record)} is committed before ${split.id}${split.committed}`);
      }
      if (elder) this.report('child first', `record ${nameOf(record)} is committed before all of ${elder.id}`);
      split.committed++;
    }
  }

  stored(bytes: Uint8Array): void {
    const checkpoint = JSON.parse(decoder.decode(bytes)) as Checkpoint;
    const { id, sources, prepared } = checkpoint;
    if (id < this.#lastCheckpointId)
      this.report('went back', `checkpoint ${id} is stored after ${this.#lastCheckpointId}`);
    if (id > this.#lastCheckpointId) this.#tell(() => `checkpoint ${id} is stored`);
    this.#lastCheckpointId = id;
    const news = prepared
      .map(({ value }) => Number(value.data))
      .filter((number) => !this.#storedTransactions.has(number));
    const splits = news
      .flatMap((number) => this.#transactions.get(number)!)
      .map(({ splitId }) => this.#splits.get(splitId)!);
    for (const number of news) this.#storedTransactions.add(number);
    for (const split of splits) split.stored++;
    for (const source of sources) {
      const setUp = this.#trial.sources.find(({ name }) => name === source.name)!;
      this.#checkPlaces(id, source, setUp);
      const records = splits.filter((split) => split.source === setUp).length;
      // Each reader may overdraw by the second record of a page.
      if (setUp.rateLimit?.per === 'checkpoint' && records > setUp.rateLimit.records + source.readers.length) {
        this.report('too fast', `checkpoint ${id} has ${records} records, under a limit of ${setUp.rateLimit.records}`);
      }
    }
    this.#checkWatermark(checkpoint);
  }

  #checkPlaces(checkpointId: number, source: SourceCheckpoint, { isHybrid }: SourceSetUp): void {
    const { discovered, heard, places } = readStoredSource(source, isHybrid);
    for (const { id } of source.finishedSplits) {
      const split = this.#splits.get(id)!;
      split.finishedInCheckpoint ??= checkpointId;
      if (split.finishedInCheckpoint !== checkpointId) places.push({ id, where: 'finished again', position: 0 });
      if (!heard.includes(id) && !source.events.some(({ event }) => event.data.includes(`"${id}"`))) {
        this.report('event lost', `checkpoint ${checkpointId} has lost the event that was sent when ${id} finished`);
      }
    }
    for (const id of new Set([...discovered, ...places.map((place) => place.id)])) {
      const split = this.#splits.get(id)!;
      const own = places.filter((place) => place.id === id);
      if (split.finishedInCheckpoint !== undefined)
        own.push({ id, where: 'finished', position: split.timestamps.length });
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

  #checkWatermark({ id, finished, totals, watermark: stored }: Checkpoint): void {
    const watermark = stored ?? -Infinity;
    const splits = [...this.#splits.values()];
    const facts = `the watermark of checkpoint ${id} is ${watermark}`;
    if (watermark < this.#lastWatermark) this.report('watermark went back', `${facts}, after ${this.#lastWatermark}`);
    this.#lastWatermark = watermark;
    if (finished) {
      const latest = this.#trial.eventTime ? Math.max(...splits.flatMap(({ timestamps }) => timestamps)) : -Infinity;
      if (watermark !== latest - OUT_OF_ORDER_MS - 1)
        this.report('watermark stuck', `${facts}, but the input ends at ${latest}`);
    }
    if (!this.#nothingIsLate) return;
    const passed = splits.find((split) =>
      split.timestamps.slice(split.stored).some((timestamp) => timestamp <= watermark),
    );
    if (passed) this.report('late', `${facts}, which has passed records of ${passed.id} that are still to come`);
    if (totals.lateRecords > 0) this.report('late', `checkpoint ${id} counts a late record`);
  }

  #describe(transaction: number): string {
    return this.#transactions.get(transaction)!.map(nameOf).join(', ');
  }
}

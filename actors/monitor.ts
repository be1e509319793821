import { addCounts, type Checkpoint, type Counts, NO_COUNTS } from '../machines/checkpoint.ts';
import type { CommitReport, Observation, SourceAttempt, Tally } from '../machines/messages.ts';

const NO_TALLY: Tally = { ...NO_COUNTS, work: 0 };

interface ReaderFigures {
  readonly attempt: number;
  counted: Tally;
  committed: Tally;
}

function addTallies(a: Tally, b: Tally, sign: 1 | -1 = 1): Tally {
  return { ...addCounts(a, b, sign), work: a.work + sign * b.work };
}

/** Follows what readers have done since the last commit, for `status()`. It decides nothing. */
export class Monitor {
  readonly #readers = new Map<string, ReaderFigures>();
  readonly #totalWork = new Map<string, number | null>();
  #epoch = 0;
  #committedWork = 0;

  beginEpoch(epoch: number, stored: Checkpoint, sourceNames: readonly string[]): void {
    // A finished job that runs again measures only what is new.
    const sources = stored.finished ? [] : stored.sources;
    this.#epoch = epoch;
    this.#readers.clear();
    this.#committedWork = sources.reduce((done, { work }) => done + work.done, 0);
    for (const name of sourceNames) this.#totalWork.set(name, null);
  }

  observe(observation: Exclude<Observation, { type: 'warning' }>): void {
    if (observation.type === 'source.measured') {
      this.#totalWork.set(observation.sourceName, observation.totalWork);
    } else if (observation.reader.epoch === this.#epoch) {
      const figures = this.#figuresOf(observation.reader);
      if (figures) figures.counted = observation.tally;
    }
  }

  committed({ readers }: CommitReport): void {
    for (const reader of readers) {
      this.#committedWork += reader.tally.work;
      const figures = this.#figuresOf(reader);
      if (figures) figures.committed = addTallies(figures.committed, reader.tally);
    }
  }

  uncommitted(): Tally {
    let sum = NO_TALLY;
    for (const { counted, committed } of this.#readers.values()) {
      // A count may be older than the commit.
      const isAhead = counted.read + counted.badRecords > committed.read + committed.badRecords;
      if (isAhead) sum = addTallies(sum, addTallies(counted, committed, -1));
    }
    return sum;
  }

  withUncommitted(committed: Counts): Counts {
    return addCounts(committed, this.uncommitted());
  }

  shareDone(): number | undefined {
    const totals = [...this.#totalWork.values()];
    if (totals.length === 0 || totals.includes(null)) return undefined;
    const total = totals.reduce<number>((sum, work) => sum + work!, 0);
    return total > 0 ? Math.max(0, Math.min(1, (this.#committedWork + this.uncommitted().work) / total)) : undefined;
  }

  /** A later attempt takes the place of an earlier one, whose uncommitted work is lost. */
  #figuresOf({ sourceName, subtaskId, attempt }: SourceAttempt): ReaderFigures | undefined {
    const key = `${sourceName}/${subtaskId}`;
    if ((this.#readers.get(key)?.attempt ?? -1) < attempt) {
      this.#readers.set(key, { attempt, counted: NO_TALLY, committed: NO_TALLY });
    }
    const figures = this.#readers.get(key)!;
    return figures.attempt === attempt ? figures : undefined;
  }
}

import type { Split } from '../../../../actors/contracts/source.ts';
import type { EnumeratorContext } from '../../../../actors/contracts/split-enumerator.ts';
import type { History } from './history.ts';

type Context = EnumeratorContext<Split>;

/**
 * Recalls what the readers of one process hold, behind the back of their enumerator. That may say "no more splits"
 * meanwhile, and be right to, so the word waits, and such splits go straight back to their reader.
 */
export class ForcedRecalls {
  readonly #takeTurn: () => boolean;
  /** The checkpoint that carries the last recall, until a later one begins. */
  #underWayIn: number | undefined;
  #anyoneWasTold = false;
  /** Of the current enumerator: its successor says it again. */
  #toTell = new Set<number>();

  constructor(takeTurn: () => boolean) {
    this.#takeTurn = takeTurn;
  }

  enumeratorBegins(): void {
    this.#toTell = new Set();
  }

  atSnapshot(checkpointId: number, context: Context, { readers }: History): void {
    if (checkpointId === this.#underWayIn) return;
    this.#underWayIn = undefined;
    for (const subtaskId of this.#toTell) this.signalNoMoreSplits(context, subtaskId);
    this.#toTell.clear();
    const holders = [...readers.values()].filter((life) => life.held.length > 0 && life.hasProgressed);
    if (this.#anyoneWasTold || holders.length === 0 || !this.#takeTurn()) return;
    this.#underWayIn = checkpointId;
    for (const { subtaskId, held } of holders)
      if (context.registeredReaders.has(subtaskId)) context.recallSplits(subtaskId, held);
  }

  signalNoMoreSplits(context: Context, subtaskId: number): void {
    if (this.#underWayIn !== undefined) return void this.#toTell.add(subtaskId);
    this.#anyoneWasTold = true;
    context.signalNoMoreSplits(subtaskId);
  }

  get enumeratorIsDone(): boolean {
    return this.#toTell.size > 0;
  }
}

import type { InputStatus } from '../../../../actors/contracts/source-reader.ts';
import type { Loss } from '../round-trip.ts';

/** One attempt of one reader, as its wrapper saw it. */
export interface ReaderLife {
  /** Rises with each reader that a trial makes. */
  readonly serial: number;
  readonly subtaskId: number;
  /** The ids in its last snapshot, and those that it was given since. */
  held: string[];
  /** It has emitted since it last gave splits up. */
  hasProgressed: boolean;
  hasAsked: boolean;
  wasToldNoMoreSplits: boolean;
  lastStatus: InputStatus | undefined;
}

export interface Arrival {
  readonly life: number;
  readonly splitId: string;
  readonly how: 'restored' | 'assigned';
  readonly splitText: string;
}

/** A record, or input that was rejected. */
export interface Entry {
  readonly text: string;
  readonly isRejection: boolean;
  /** Empty if the reader did not say. */
  readonly splitId: string;
  readonly life: number;
}

/** What the source did in one trial: the evidence for a diagnosis. */
export class History {
  readonly committed: Entry[] = [];
  readonly arrivals: Arrival[] = [];
  /** The latest life of each reader of the running process. */
  readonly readers = new Map<number, ReaderLife>();
  readonly assignedIds = new Set<string>();
  readonly finishedIds = new Set<string>();
  /** Given to `addSplitsBack`, and not assigned since. */
  readonly returnedIds = new Set<string>();
  lives = 0;
  canReplay = false;
  canRecall = false;
  enumeratorWasRestored = false;
  loss: (Loss & { readonly subject: string }) | undefined;
  /** The reader or enumerator whose `close` did not return. */
  unclosed: { readonly who: string; readonly limitMs: number } | undefined;

  /** The committed entries of each split, in order. Those of no known split have no order to keep. */
  bySplit(): Map<string, Entry[]> {
    const [onlyId = ''] = this.assignedIds.size === 1 ? this.assignedIds : [];
    const groups = new Map<string, Entry[]>();
    for (const entry of this.committed) {
      const id = entry.splitId || onlyId;
      if (id === '' || entry.isRejection) continue;
      if (!groups.has(id)) groups.set(id, []);
      groups.get(id)!.push(entry);
    }
    return groups;
  }
}

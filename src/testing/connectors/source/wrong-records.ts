import type { Finding } from '../fault.ts';
import { type Mismatch, mismatchOf, RecordCounts } from '../record-counts.ts';
import { listed, shortened } from '../value-text.ts';
import type { Arrival, Entry, History } from './history.ts';

const textsOf = (entries: readonly Entry[]): string[] => entries.map(({ text }) => text);

/** The index of the first entry that differs from the reference, or the length if none does. */
function divergence(actual: readonly Entry[], reference: readonly Entry[]): number {
  const index = actual.findIndex(({ text }, i) => text !== reference[i]?.text);
  return index < 0 ? actual.length : index;
}

function isOfSplit({ splitId }: Arrival, id: string): boolean {
  return id === '' || splitId === id;
}

export function droppedSplits({ returnedIds }: History): Finding | undefined {
  if (returnedIds.size === 0) return undefined;
  const ids = listed([...returnedIds].map((id) => `'${id}'`));
  return {
    code: 'SOURCE_SPLITS_DROPPED',
    what: `Returned splits are dropped: addSplitsBack was given ${ids}, which the enumerator never assigned again.`,
    advice:
      'Put the splits of addSplitsBack back among the pending ones, keep them in snapshotState, and assign them when ' +
      'a reader asks or registers, before signalling no more splits.',
  };
}

/** Explains records that a disturbed run committed and an undisturbed one does not. */
export function whySurplus({ repeated, unknown }: Mismatch, history: History, reference: History): Finding {
  const surplus = new Set([...repeated, ...unknown]);
  const wanted = new RecordCounts(textsOf(reference.committed));
  const seen = new RecordCounts();
  let entry = history.committed.find(({ text }) => surplus.has(text) && seen.add(text) > wanted.countOf(text))!;
  // Among equal records the count overflows late, and the split's order shows where it really went wrong.
  const [actual, inOrder] = [history, reference].map((run) => run.bySplit().get(entry.splitId));
  const earlier = actual && inOrder && actual[divergence(actual, inOrder)];
  if (earlier && surplus.has(earlier.text)) entry = earlier;

  const arrival = history.arrivals.findLast((some) => some.life === entry.life && isOfSplit(some, entry.splitId));
  const split = `split '${arrival?.splitId ?? entry.splitId}'`;
  if (arrival?.how === 'assigned') {
    return {
      code: 'SOURCE_SPLIT_REPEATED',
      what: `A split is read twice: ${split} was assigned as ${arrival.splitText} after its records were committed. Repeated: ${listed([...surplus])}.`,
      advice:
        "Take a split out of the enumerator's state in the step that assigns it, and have restoreEnumerator go by " +
        'that state alone: it must remember what was discovered, and not hand it out again.',
    };
  }
  const restored = arrival ? `${split}, restored as ${arrival.splitText},` : `after a restart, ${split}`;
  if (wanted.countOf(entry.text) === 0) {
    return {
      code: 'SOURCE_RESUME_ALTERS',
      what: `A resume point changes the records: ${restored} gave ${listed(unknown)}, which no undisturbed run gives.`,
      advice:
        'Keep in the split all that reading depends on, such as a header or a counter, and resume only at the start of a record.',
    };
  }
  return {
    code: 'SOURCE_RESUME_REPEATS',
    what: `A resume point repeats: ${restored} gave ${shortened(entry.text)} again, which was committed before the crash.`,
    advice:
      "The split in snapshotState, or a yield's resume, must point just past the last record emitted, and reading " +
      'must start from the position in the split.',
  };
}

/** Explains records that an undisturbed run commits and a disturbed one did not. */
export function whyMissing({ missing }: Mismatch, history: History, reference: History): Finding {
  const lost = `Missing: ${listed(missing)}.`;
  const dropped = droppedSplits(history);
  if (dropped) return { ...dropped, what: `${dropped.what} ${lost}` };

  const { splitId } = reference.committed.findLast(({ text }) => text === missing[0])!;
  const actual = history.bySplit().get(splitId) ?? [];
  const lastGood = actual[divergence(actual, reference.bySplit().get(splitId) ?? []) - 1];
  const restores = history.arrivals.filter((some) => some.how === 'restored' && isOfSplit(some, splitId));
  const split = splitId === '' ? 'a split' : `split '${splitId}'`;
  if (history.enumeratorWasRestored && (splitId === '' || restores.length === 0)) {
    return {
      code: 'SOURCE_SPLIT_FORGOTTEN',
      what: `A restored enumerator forgets work: ${split} was never read. ${lost}`,
      advice:
        "The enumerator's snapshotState must hold every split that is not yet assigned, and whether discovery is " +
        'done; restoreEnumerator must hand them all out, also under another parallelism.',
    };
  }
  const restore = restores.find(({ life }) => life > (lastGood?.life ?? 0));
  const after = lastGood ? ` after ${shortened(lastGood.text)} was committed` : '';
  // Without a split's id on the records, there is no telling which of the restores it was.
  const how =
    restore && splitId !== ''
      ? `was restored as ${restore.splitText}${after}`
      : restores.length > 0
        ? `lost records in a restart${after}`
        : `was left out of a snapshot${after}, and so counted as finished`;
  return {
    code: 'SOURCE_RESUME_SKIPS',
    what: `A resume point skips: ${split} ${how}. ${lost}`,
    advice:
      "The split in snapshotState, or a yield's resume, must point at the first record not yet emitted, however much " +
      'was fetched. snapshotState must list every unfinished split, and addSplits must take all that it is given.',
  };
}

/** Compares only splits that hold the same records in both runs, since another parallelism may cut them otherwise. */
export function disorderIn(history: History, reference: History): Finding | undefined {
  const references = reference.bySplit();
  for (const [splitId, actual] of history.bySplit()) {
    const inOrder = references.get(splitId) ?? [];
    const index = divergence(actual, inOrder);
    if (index === actual.length) continue;
    if (mismatchOf(new RecordCounts(textsOf(actual)), new RecordCounts(textsOf(inOrder)))) continue;
    return {
      code: 'SOURCE_OUT_OF_ORDER',
      what:
        `The order within split '${splitId}' changes: record ${index + 1} is ${shortened(actual[index]!.text)}, ` +
        `and was ${shortened(inOrder[index]!.text)} in an undisturbed run.`,
      advice:
        "Emit a split's records in one fixed order, wherever reading starts and however fetches overtake each other.",
    };
  }
  return undefined;
}

import { withoutFullStop, type Finding } from '../fault.ts';
import { describeMismatch, type Mismatch, mismatchOf, type RecordCounts } from '../record-counts.ts';
import { SERIALIZER_ADVICE } from '../round-trip.ts';
import { droppedSplits, disorderIn, whyMissing, whySurplus } from './wrong-records.ts';
import { whyEndless, whyUnclosed } from './endless-job.ts';
import type { History } from './history.ts';
import type { Ending, TrialRun } from './trial-run.ts';

/** What a trial adds to those before it, and so what a wrong result is put down to. */
export type Subject = 'expected' | 'repetition' | 'parallelism' | 'recovery' | 'replay' | 'recall' | 'rerun';

export interface Evidence {
  readonly subject: Subject;
  readonly run: TrialRun;
  readonly ending: Ending;
  readonly wanted: RecordCounts | undefined;
  /** An undisturbed run, with as many readers if there was one. */
  readonly reference: History | undefined;
  readonly timeoutMs: number;
}

const PLAIN_MISMATCHES: Partial<Record<Subject, Finding>> = {
  expected: {
    code: 'SOURCE_WRONG_RECORDS',
    what: 'With no crash at all, the records are not those of the expected option.',
    advice: 'Mend the reading, or expected. Records are compared by value and type, in any order.',
  },
  repetition: {
    code: 'SOURCE_NOT_REPEATABLE',
    what: 'Two undisturbed runs give different records.',
    advice:
      'Each source that makeSource returns must read the same input from its start. Keep the time of reading, random ' +
      'values and counters out of the records, and do not use the input up.',
  },
  parallelism: {
    code: 'SOURCE_NOT_REPEATABLE',
    what: 'The records depend on the number of readers.',
    advice: 'The splits must cover the input once for any parallelism, and readers must share no position or buffer.',
  },
  rerun: {
    code: 'SOURCE_RERUN_REPEATS',
    what: 'A job that had read everything reads it again when it is started on the same state.',
    advice: "Keep in the enumerator's state what was discovered, and on a rerun hand out only what is new.",
  },
};

function whyFailed(error: Error, { history }: TrialRun): Finding {
  const dropped = 'code' in error && error.code === 'UNREAD_SPLITS' && droppedSplits(history);
  if (dropped) return { ...dropped, cause: error };
  if (history.enumeratorWasRestored && /assigned split .* twice/.test(error.message)) {
    return {
      code: 'SOURCE_SPLIT_REPEATED',
      what: `A restored enumerator hands out a split again. ${error.message}`,
      advice: "Take a split out of the enumerator's state in the step that assigns it, and do not discover it anew.",
      cause: error,
    };
  }
  return {
    code: 'SOURCE_FAILED',
    what: `The source fails: ${withoutFullStop(error.message)}.`,
    advice: "See this error's cause. If the trial has crashes, look at what a restored reader or enumerator does.",
    cause: error,
  };
}

function whyMismatched(mismatch: Mismatch, { subject, run, reference }: Evidence): Finding {
  const plain = PLAIN_MISMATCHES[subject];
  if (plain) return { ...plain, what: `${plain.what} ${describeMismatch(mismatch)}` };
  const hasSurplus = mismatch.repeated.length + mismatch.unknown.length > 0;
  return (hasSurplus ? whySurplus : whyMissing)(mismatch, run.history, reference!);
}

function symptomIn(evidence: Evidence): Finding | undefined {
  const { run, ending, wanted, reference, timeoutMs } = evidence;
  const { history } = run;
  if (ending.type === 'failed') return whyFailed(ending.error, run);
  const mismatch = wanted && mismatchOf(run.committed, wanted);
  if (ending.type === 'stuck' || ending.type === 'flood') {
    // An unbounded source is not meant to end, so all that is wrong with it is in its records.
    if (!run.isUnbounded || run.progress.circling || !mismatch) {
      return droppedSplits(history) ?? whyEndless(run, timeoutMs);
    }
  }
  if (mismatch) return whyMismatched(mismatch, evidence);
  if (history.unclosed) return whyUnclosed(history.unclosed.who, history.unclosed.limitMs);
  return reference && disorderIn(history, reference);
}

/** For trials that differ from a passed one in one thing, which is then the cause, whatever the symptom. */
const SOLE_CAUSES: Partial<Record<Subject, Finding>> = {
  replay: {
    code: 'SOURCE_REPLAY_WRONG',
    what: "The enumerator's replay is wrong: the same failures do no harm without it.",
    advice:
      "replay must apply every entry in order: take 'assigned' splits out of the pending ones, put 'returned' ones " +
      "back, and redo each 'finished', 'event' and 'note'. Or remove replay, and the whole job restarts instead.",
  },
  recall: {
    code: 'SOURCE_RECALL_WRONG',
    what: 'Recalling a split goes wrong: the same trial does no harm without it.',
    advice:
      "The reader's removeSplits must drop the splits at once, with all that was fetched for them, and take them again " +
      "later. splitsRecalled, and a 'recalled' entry in replay, must put any split among the pending ones as it is given.",
  },
};

function putDownTo(cause: Finding, symptom: Finding, { run, ending, wanted }: Evidence): Finding {
  const mismatch = mismatchOf(run.committed, wanted!);
  const isCutShort = ending.type === 'surplus';
  const seen =
    mismatch && (ending.type === 'ended' || isCutShort)
      ? describeMismatch(isCutShort ? { ...mismatch, missing: [] } : mismatch)
      : symptom.what;
  return { ...cause, what: `${cause.what} ${seen}`, cause: symptom.cause };
}

/** The fault that a trial shows, if any. */
export function diagnose(evidence: Evidence): Finding | undefined {
  const { loss } = evidence.run.history;
  const symptom = symptomIn(evidence);
  // A class that is gone shows as a call of something that is no longer a function.
  if (loss && (!loss.isOnlyClass || symptom?.cause instanceof TypeError)) {
    const sequel = loss.isOnlyClass ? ` ${symptom!.what}` : '';
    return {
      code: 'SOURCE_SERIALIZER_LOSES',
      what: `${loss.subject} does not survive its serializer: ${loss.what}.${sequel}`,
      advice: SERIALIZER_ADVICE,
      cause: loss.isOnlyClass ? symptom!.cause : loss.cause,
    };
  }
  const cause = SOLE_CAUSES[evidence.subject];
  return symptom && cause ? putDownTo(cause, symptom, evidence) : symptom;
}

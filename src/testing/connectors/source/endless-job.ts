import type { Finding } from '../fault.ts';
import { listed, shortened } from '../value-text.ts';
import type { ReaderLife } from './history.ts';
import type { TrialRun } from './trial-run.ts';

type Reason = Pick<Finding, 'what' | 'advice'>;

const IF_ONLY_SLOW = 'If the source is only slow, raise the timeout option.';

function reasonOfCircling({ progress: { circling, emitted } }: TrialRun): Reason | undefined {
  if (!circling) return undefined;
  const { text, splitId } = circling;
  const reader = splitId === '' ? 'A reader' : `Split '${splitId}'`;
  return {
    what: `a read repeats for ever. ${reader} has given ${shortened(text)} ${emitted.countOf(text)} times.`,
    advice: 'Move the position forward with each read, and end the split when a read brings nothing new.',
  };
}

function reasonOfReaders(readers: readonly ReaderLife[]): Reason | undefined {
  const unended = readers.filter(({ lastStatus }) => lastStatus !== 'end-of-input');
  const holder = unended.find(({ held }) => held.length > 0);
  if (holder) {
    return {
      what: `reader ${holder.subtaskId} holds ${listed(holder.held.map((id) => `split '${id}'`))}, but neither emits nor finishes.`,
      advice:
        'Look for a read that never returns, an isAvailable() that never resolves, or a split that stays in ' +
        'snapshotState after its last record.',
    };
  }
  const told = unended.find(({ wasToldNoMoreSplits }) => wasToldNoMoreSplits);
  if (told) {
    return {
      what: `reader ${told.subtaskId} holds no split and was told that there are no more, but never returns 'end-of-input'.`,
      advice: "Return 'end-of-input' from pollNext once notifyNoMoreSplits was called and every split is finished.",
    };
  }
  const [waiting] = unended;
  if (!waiting) return undefined;
  const asked = waiting.hasAsked ? 'has asked for one' : 'has not asked for one';
  return {
    what: `no more splits is never signalled to reader ${waiting.subtaskId}, which holds no split and ${asked}.`,
    advice:
      'Call signalNoMoreSplits for each reader once nothing is left, again after it restarts, and also from a restored ' +
      'enumerator. A reader that pulls must call sendSplitRequest whenever it has no split. Discovery must return.',
  };
}

/** Why a job that was given up would not have ended. */
export function whyEndless(run: TrialRun, timeoutMs: number): Finding {
  const circling = reasonOfCircling(run);
  if (circling) return { ...circling, code: 'SOURCE_NEVER_ENDS', what: `The job never ends: ${circling.what}` };
  const { what, advice } = reasonOfReaders([...run.history.readers.values()]) ?? {
    what: 'no reader is at work.',
    advice: 'Look for a call of the enumerator that fails or waits each time.',
  };
  return {
    code: 'SOURCE_NEVER_ENDS',
    what: `The job never ends: ${what} Nothing new came for ${timeoutMs} ms.`,
    advice: `${advice} ${IF_ONLY_SLOW}`,
  };
}

export function whyUnclosed(who: string, limitMs: number): Finding {
  return {
    code: 'SOURCE_NEVER_ENDS',
    what: `The job never ends: close() of ${who} did not return within ${limitMs} ms.`,
    advice: 'Have close() cancel what is under way instead of waiting for it.',
  };
}

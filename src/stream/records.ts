import { invalidOption } from '../../actors/contracts/errors.ts';
import type { Job } from '../../actors/contracts/job-plan.ts';
import type { Sink } from '../../actors/contracts/sink.ts';
import { callbackSink } from './callback-sink.ts';
import { launch } from './launch.ts';
import type { RunOptions } from './run-options.ts';

interface Offer<T> {
  readonly records: readonly T[];
  /** Aborts when the reader that made the offer ends; its successor offers the records again. */
  readonly signal: AbortSignal;
  readonly consumed: () => void;
}

/** Runs a job whose sink is the caller's loop. A write ends only when the record after its last is asked for. */
async function* generateRecords<T>(
  jobInto: (sink: Sink<T>) => Job,
  options: RunOptions,
  left: AbortSignal,
): AsyncGenerator<T, void> {
  if ((options.threads ?? 1) !== 1) throw invalidOption('records() runs in the calling thread, so threads must be 1.');
  if (options.cluster) throw invalidOption('records() runs in the calling thread, so it cannot use a cluster.');
  // At most one for each live reader, since each waits for its own.
  let offers: Offer<T>[] = [];
  let hasEnded = false;
  let wake: (() => void) | undefined;
  const sink = callbackSink<T>(
    ({ records }, { signal }) =>
      new Promise<void>((consumed) => {
        offers = [...offers.filter((offer) => !offer.signal.aborted), { records, signal, consumed }];
        wake?.();
      }),
  );
  const actor = launch(jobInto(Object.assign(sink, { takesRecordsSingly: true })), {
    ...options,
    // A loop that takes its time is not a sink that hangs, and a restart would only send it back.
    checkpointTimeout: options.checkpointTimeout ?? '7d',
  });
  left.addEventListener('abort', () => actor.cancel());
  const ended = actor.done
    .catch(() => undefined)
    .then(() => {
      hasEnded = true;
      wake?.();
    });
  try {
    while (!hasEnded) {
      const offer = offers.shift();
      if (!offer) await new Promise<void>((resolve) => (wake = resolve));
      for (let i = 0; offer && i < offer.records.length && !offer.signal.aborted; i++) yield offer.records[i]!;
      offer?.consumed();
    }
    await actor.done;
  } finally {
    // No last checkpoint: it would cover the record in hand.
    actor.cancel();
    await ended;
  }
}

/** A generator's own `return` waits behind a pending `next`, which on a quiet source is for ever. This one does not. */
export function iterateRecords<T>(jobInto: (sink: Sink<T>) => Job, options: RunOptions): AsyncIterableIterator<T> {
  const leaving = new AbortController();
  const records = generateRecords(jobInto, options, leaving.signal);
  return {
    next: () => records.next(),
    return() {
      leaving.abort();
      return records.return();
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

import type { Duration } from '../../../../actors/contracts/duration.ts';
import { invalidOption } from '../../../../actors/contracts/errors.ts';
import { checkFunction, checkOptionNames } from '../../../../actors/contracts/options.ts';
import type { Source, Split } from '../../../../actors/contracts/source.ts';
import { from } from '../../../stream/stream.ts';
import { ConnectorFault } from '../fault.ts';
import { timeoutMsOf } from '../patience.ts';
import { RecordCounts } from '../record-counts.ts';
import { diagnose } from './diagnosis.ts';
import type { History } from './history.ts';
import { TrialRun } from './trial-run.ts';
import { FIRST_TRIAL, type Trial, trialsAfter } from './trials.ts';
import { textOf } from '../value-text.ts';

export interface CheckSourceOptions<T> {
  /** Every record, in any order. Default: what an undisturbed run gives. An unbounded source needs it. */
  readonly expected?: Iterable<T>;
  /** How long a job may go without progress. Default: `'30s'`. */
  readonly timeout?: Duration;
}

function expectedTexts(expected: Iterable<unknown>): string[] {
  if (typeof expected !== 'object' || typeof expected?.[Symbol.iterator] !== 'function') {
    throw invalidOption('expected must be an array, or another iterable, of records.');
  }
  return Array.from(expected, (record) => textOf(record));
}

/** `expected` lists records only, so the input that an undisturbed run rejects is taken as it comes. */
function withRejectionsOf({ committed }: History, texts: readonly string[]): RecordCounts {
  return new RecordCounts([...texts, ...committed.filter((entry) => entry.isRejection).map(({ text }) => text)]);
}

function refuseIfTooLarge({ progress: { emitted } }: TrialRun): void {
  if (emitted.distinct < emitted.size / 2) return;
  throw invalidOption(
    `The source has given ${emitted.size} records and has not ended. Give checkSource a smaller input, or all of its ` +
      'records as expected. A source that is not meant to end must be unbounded.',
  );
}

/**
 * Crashes, restores and rescales a source on the real runtime, and resolves if every record is committed once and in
 * its split's order each time. `makeSource` is called for each process, and must give the same input every time.
 */
export async function checkSource<T, S extends Split, E>(
  makeSource: () => Source<T, S, E> | Promise<Source<T, S, E>>,
  options: CheckSourceOptions<NoInfer<T>> = {},
): Promise<void> {
  checkFunction('The first argument of checkSource, which makes the source,', makeSource);
  checkOptionNames('checkSource', options, ['expected', 'timeout']);
  const timeoutMs = timeoutMsOf(options.timeout);
  const expected = options.expected === undefined ? undefined : expectedTexts(options.expected);
  const references = new Map<number, History>();
  let wanted = expected && new RecordCounts(expected);

  async function makeCheckedSource(): Promise<Source<unknown>> {
    const source = await makeSource();
    // Refuses what is not a source, before the wrappers make it look like one.
    from(source);
    if (source.boundedness !== 'unbounded' || expected) return source;
    throw invalidOption('The source is unbounded, so checkSource needs expected to know when all has arrived.');
  }

  async function conduct({ name, subject, parallelisms, disturbance }: Trial): Promise<History> {
    const run = new TrialRun({ makeSource: makeCheckedSource, timeoutMs, wanted, parallelisms, disturbance });
    let ending = await run.run();
    if (subject === 'rerun' && ending.type === 'ended') ending = await run.run();
    if (ending.type === 'flood' && !wanted) refuseIfTooLarge(run);
    if (subject === 'expected' && expected) wanted = withRejectionsOf(run.history, expected);
    const readers = parallelisms[0]!;
    const reference = references.get(readers) ?? references.get(1);
    const finding = diagnose({ subject, run, ending, wanted, reference, timeoutMs });
    if (finding) throw new ConnectorFault(name, finding);
    wanted ??= run.committed;
    if (!disturbance && !references.has(readers)) references.set(readers, run.history);
    return run.history;
  }

  for (const trial of trialsAfter(await conduct(FIRST_TRIAL))) await conduct(trial);
}

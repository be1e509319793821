import type { Duration } from '../../../../actors/contracts/duration.ts';
import { invalidOption } from '../../../../actors/contracts/errors.ts';
import { checkFunction, checkOptionNames } from '../../../../actors/contracts/options.ts';
import { timeoutMsOf } from '../patience.ts';
import { CONTRACT_TRIALS } from './contract-trials.ts';
import type { SinkDestination, SinkSetup } from './destination.ts';
import { JOB_TRIALS, runJobTrial } from './job-trials.ts';
import { inTurn, Script } from './script.ts';
import { Site } from './site.ts';
import { textOf } from '../value-text.ts';

export type { SinkDestination };

export interface CheckSinkOptions<T> {
  /** What to write: 12 or more, all different. Default: `{ id: '1', text: 'record 1' }` and so on. */
  readonly records?: Iterable<T>;
  /** How long one call may take. Default: `'30s'`. */
  readonly timeout?: Duration;
}

const LEAST_RECORDS = 12;

function recordsOf(given: Iterable<unknown> | undefined): unknown[] {
  if (given === undefined) {
    return Array.from({ length: LEAST_RECORDS }, (_, i) => ({ id: `${i + 1}`, text: `record ${i + 1}` }));
  }
  const records = typeof given === 'object' && typeof given?.[Symbol.iterator] === 'function' ? [...given] : [];
  const distinct = new Set(records.map((record) => textOf(record))).size;
  if (distinct >= LEAST_RECORDS && distinct === records.length) return records;
  throw invalidOption(`records must list ${LEAST_RECORDS} or more records, all different, so that each can be traced.`);
}

/**
 * Takes a sink through each step of its contract, and then through jobs that crash and are rescaled. It resolves if
 * each record is visible once, and only after its commit. `makeDestination` is called for each trial.
 */
export async function checkSink<T = { id: string; text: string }, P = unknown>(
  makeDestination: () => SinkDestination<T, P> | Promise<SinkDestination<T, P>>,
  options: CheckSinkOptions<T> = {},
): Promise<void> {
  checkFunction('The first argument of checkSink, which makes a destination,', makeDestination);
  checkOptionNames('checkSink', options, ['records', 'timeout']);
  const setup: SinkSetup = {
    makeDestination,
    records: recordsOf(options.records),
    timeoutMs: timeoutMsOf(options.timeout),
  };
  for (const [name, play] of Object.entries(CONTRACT_TRIALS)) {
    const script = new Script(await Site.open(setup, name));
    await inTurn(
      () => play(script),
      () => script.closeAll(),
      () => script.site.close(),
    );
  }
  for (const [name, crash] of Object.entries(JOB_TRIALS)) {
    const site = await Site.open(setup, name);
    await inTurn(
      () => runJobTrial(site, crash),
      () => site.close(),
    );
  }
}

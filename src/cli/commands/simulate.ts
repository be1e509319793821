import { writeFile } from 'node:fs/promises';
import { FatalError } from '../../../actors/contracts/errors.ts';
import { reasonOf } from '../../disk/disk-errors.ts';
import { TRACE_FORMAT } from '../../inspector/replay/trace-file.ts';
import { describeSetUp } from '../../testing/simulation/narration.ts';
import { type Account, accountOf, searchSeeds } from '../../testing/simulation/search.ts';
import { replayCommand, reportOf, simulationFailed } from '../../testing/simulation/simulate.ts';
import { counted, grouped } from '../output/figures.ts';
import { say } from '../output/messages.ts';

const RUNS_BETWEEN_LINES = 2000;

export interface SimulateOptions {
  readonly seed: number;
  readonly runs: number;
  readonly trace?: string;
  readonly json?: true;
}

async function writeTrace(path: string, seed: number, { trial, violation, trace, moments }: Account): Promise<void> {
  const file = {
    format: TRACE_FORMAT,
    seed,
    trial,
    description: describeSetUp(trial),
    violation: violation ?? null,
    trace,
    moments,
  };
  try {
    await writeFile(path, `${JSON.stringify(file)}\n`);
  } catch (cause) {
    throw new FatalError(`Cannot write the trace to ${path}: ${reasonOf(cause)}. Give --trace another file.`, {
      cause,
    });
  }
}

export async function simulate({ seed: first, runs, trace, json }: SimulateOptions): Promise<void> {
  const startedMs = performance.now();
  const pace = (done: number): string => `${grouped((1000 * done) / (performance.now() - startedMs))} a second`;
  const result = await searchSeeds(first, runs, {}, (done) => {
    if (done % RUNS_BETWEEN_LINES === 0 && done < runs)
      say(`${grouped(done)} of ${grouped(runs)} seeds, ${pace(done)}`);
  });
  const report = reportOf(result);
  if (!result.failure)
    say(`${counted(runs, 'seed')} passed through ${counted(report.faults, 'fault')}, ${pace(runs)}.`);
  if (result.failure || trace) {
    const seed = result.failure?.seed ?? first + runs - 1;
    const account = await accountOf(seed, {});
    if (result.failure) {
      for (const line of simulationFailed(seed, account, replayCommand(seed)).message.split('\n')) say(line);
      process.exitCode = 1;
    }
    if (trace) await writeTrace(trace, seed, account);
  }
  if (json) process.stdout.write(`${JSON.stringify(report)}\n`);
}

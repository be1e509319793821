import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { type DatedCheckpoint, decodeCheckpoint } from '../../../actors/checkpoint-format.ts';
import { type Job, JOB_PLAN, sinksOf } from '../../../actors/contracts/job-plan.ts';
import { localDirectoriesOf } from '../../../actors/contracts/own-directories.ts';
import { ignoring } from '../../disk/disk-errors.ts';
import { displayPath } from '../../files/file-errors.ts';
import { discardState, readLatest } from '../../stores/directory-store.ts';
import type { RunOptions } from '../../stream/run-options.ts';
import { start } from '../../stream/start.ts';
import { checkLocalPath } from '../option-values.ts';
import { counted } from '../output/figures.ts';
import { closingLine, reportEvents } from '../output/job-report.ts';
import { say, warn } from '../output/messages.ts';
import { showProgress } from '../output/progress-display.ts';
import { chooseThreads, surveyInput } from './input-survey.ts';
import { countDataFiles, JobDirectories } from './job-directories.ts';

/** The options that `copy` and `run` share. */
export interface JobOptions {
  readonly state?: string;
  readonly name?: string;
  readonly fresh?: true;
  readonly threads?: number;
  readonly parallelism?: number;
  readonly checkpointInterval?: number;
  readonly json?: true;
}

export interface Launch {
  readonly job: Job;
  /** Where other threads get the job from. */
  readonly module: URL;
  readonly params?: unknown;
  readonly name: string;
  readonly defaultState?: string;
  readonly signal: AbortSignal;
  readonly runOptions?: RunOptions;
  readonly hidesProgress?: boolean;
}

/** Checks what can be checked, and only then makes directories, discards a state and runs the job. */
export async function launchJob(launch: Launch, options: JobOptions): Promise<void> {
  if (options.state !== undefined) checkLocalPath('--state', options.state);
  const plan = launch.job[JOB_PLAN];
  const statePath = options.state ?? launch.defaultState;
  const state = statePath && resolve(statePath);
  const outputs = localDirectoriesOf([...sinksOf(plan).values()]);
  const last = state && !options.fresh ? await lastCheckpointIn(state) : undefined;
  const inputBytes = await surveyInput(plan, state ? [...outputs, state] : outputs, last !== undefined);
  // A sink of the user's own may count on being the only one, so it gets threads only on request.
  const [output] = localDirectoriesOf([plan.sink]);
  const threads =
    options.threads ?? (output ? chooseThreads(inputBytes, availableParallelism(), options.parallelism) : 1);

  const directories = new JobDirectories();
  try {
    await directories.make(outputs, state);
    if (state && options.fresh) await discardState(state);
    if (last === undefined) await announceNewStart(output, options);
    else if (last.name === launch.name && last.id > 0 && !last.finished && !last.isInUse) {
      say(`Resuming from checkpoint ${last.id}, after ${counted(last.totals.read, 'record')}.`);
    }
    await runToEnd(launch, { ...options, state, threads });
  } catch (error) {
    await directories.removeUnused();
    throw error;
  }
}

interface EarlierRun extends DatedCheckpoint {
  readonly isInUse: boolean;
}

async function lastCheckpointIn(state: string): Promise<EarlierRun | undefined> {
  // A path that cannot hold a state is reported when the job opens it.
  const found = await readLatest(state).catch(ignoring('STATE_UNUSABLE'));
  return found?.latest && { ...decodeCheckpoint(found.latest.bytes), isInUse: found.isInUse };
}

/** Output is never deleted: it may be another job's, and a consumer may be reading it. */
async function announceNewStart(output: string | undefined, { fresh }: JobOptions): Promise<void> {
  if (output === undefined) {
    if (fresh) say('Starting over. Records that were delivered before will be delivered again.');
    return;
  }
  const files = await countDataFiles(output);
  if (files === 0) return;
  warn(
    `${fresh ? '--fresh keeps' : 'This job is new, and adds to'} the ${counted(files, 'data file')} in ` +
      `${displayPath(output)}. Records that are both there and in the input will be there twice.`,
  );
}

async function runToEnd(launch: Launch, options: JobOptions): Promise<void> {
  const { job, module, params, name, signal, runOptions } = launch;
  const { state, threads, parallelism, checkpointInterval } = options;
  const settings = { ...runOptions, params, name, signal, state, threads, parallelism, checkpointInterval };
  const startMs = performance.now();
  const running = start(threads === 1 ? job : module, settings);
  reportEvents(running);
  const summary = await running.done.finally(launch.hidesProgress ? undefined : showProgress(running));
  const howToGoOn = state && `Run the same command${options.fresh ? ' without --fresh' : ''} to go on.`;
  say(closingLine(summary, performance.now() - startMs, howToGoOn));
  if (options.json) process.stdout.write(`${JSON.stringify(summary)}\n`);
}

import { availableParallelism } from 'node:os';
import type { Sink } from '../../../actors/contracts/sink.ts';
import { type DatedCheckpoint, decodeResumable } from '../../../actors/serialization/checkpoint-format.ts';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import { type Job, JOB_PLAN, sinksOf } from '../../../actors/contracts/job-plan.ts';
import { isS3Path } from '../../connectors/files/s3/s3-path.ts';
import { ignoring } from '../../disk/disk-errors.ts';
import { displayPath } from '../../connectors/files/source/input/file-errors.ts';
import type { RunOptions } from '../../stream/run-options.ts';
import { start } from '../../stream/start.ts';
import { counted } from '../output/figures.ts';
import { closingLine, reportEvents } from '../output/job-report.ts';
import { say, warn } from '../output/messages.ts';
import { showProgress } from '../output/progress-display.ts';
import { isClusterUrl, placeAt, type StatePlace } from '../state/state-place.ts';
import { countDataFiles, JobDirectories } from './job-directories.ts';
import { type InspectorFlags, pageFor, type ShowPage } from './job-inspector.ts';
import { chooseThreads } from './thread-count.ts';

/** The options that `copy` and `run` share. */
export interface JobOptions extends InspectorFlags {
  readonly state?: string;
  readonly cluster?: string;
  readonly lease?: number;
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
  const plan = launch.job[JOB_PLAN];
  const showPage = await pageFor(options);
  const place = await statePlaceOf(launch, options);
  const state = place?.directory;
  const outputs = localDirectoriesOf([...sinksOf(plan).values()]);
  const last = place && !options.fresh ? await lastCheckpointIn(place) : undefined;
  // Between runs an input may be archived, but a member that joins must see what the others are reading.
  const resumes = last !== undefined && !(last.isInUse && options.cluster);
  const ownDirectories = state ? [...outputs, state] : outputs;
  let inputBytes = 0;
  for (const { source } of plan.sources)
    inputBytes += (await source.surveyInputBytes?.({ ownDirectories, resumes })) ?? 0;
  // A sink of the user's own may count on being the only one, so it gets threads only on request.
  const [output] = localDirectoriesOf([plan.sink]);
  const threads =
    options.threads ?? (output ? chooseThreads(inputBytes, availableParallelism(), options.parallelism) : 1);

  const directories = new JobDirectories();
  try {
    await directories.make(outputs, state);
    if (options.fresh) await place?.discard();
    if (last === undefined) await announceNewStart(output, options);
    else if (last.name === launch.name && last.id > 0 && !last.finished && !last.isInUse) {
      say(`Resuming from checkpoint ${last.id}, after ${counted(last.totals.read, 'record')}.`);
    }
    await runToEnd(launch, { ...options, threads }, place, showPage);
  } catch (error) {
    await directories.removeUnused();
    throw error;
  }
}

function localDirectoriesOf(sinks: readonly Sink<never>[]): string[] {
  return sinks.flatMap((sink) => sink.writesToDirectory ?? []).filter((directory) => !isS3Path(directory));
}

async function statePlaceOf({ name, defaultState }: Launch, options: JobOptions): Promise<StatePlace | undefined> {
  const { cluster, lease, state = defaultState } = options;
  if (cluster === undefined) {
    if (lease !== undefined) throw invalidOption('--lease needs --cluster.');
    if (state !== undefined && isClusterUrl(state))
      throw invalidOption('Give a NATS server with --cluster, not --state.');
    return state === undefined ? undefined : placeAt('--state', state, name);
  }
  if (options.state !== undefined) throw invalidOption("A cluster keeps the job's state itself. Leave out --state.");
  if (defaultState === undefined) throw invalidOption('Members of a cluster do not share a standard output.');
  return (await import('../state/cluster-place.ts')).clusterPlace(cluster, name, lease);
}

interface EarlierRun extends DatedCheckpoint {
  readonly isInUse: boolean;
}

async function lastCheckpointIn(place: StatePlace): Promise<EarlierRun | undefined> {
  // A path that cannot hold a state is reported when the job opens it.
  const found = await place.read().catch(ignoring('STATE_UNUSABLE'));
  return found?.latest && { ...decodeResumable(found.latest.bytes), isInUse: found.isInUse };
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

async function runToEnd(launch: Launch, options: JobOptions, place?: StatePlace, showPage?: ShowPage): Promise<void> {
  const { job, module, params, name, signal, runOptions } = launch;
  const { threads, parallelism, checkpointInterval, cluster } = options;
  const settings = {
    ...runOptions,
    ...place?.runOptions,
    params,
    name,
    signal,
    threads,
    parallelism,
    checkpointInterval,
  };
  const startMs = performance.now();
  const running = start(threads === 1 && cluster === undefined ? job : module, settings);
  reportEvents(running);
  const closePage = await showPage?.(running);
  const summary = await running.done
    .finally(launch.hidesProgress ? undefined : showProgress(running))
    .finally(closePage);
  const howToGoOn = place && `Run the same command${options.fresh ? ' without --fresh' : ''} to go on.`;
  say(closingLine(summary, performance.now() - startMs, howToGoOn));
  if (options.json) process.stdout.write(`${JSON.stringify(summary)}\n`);
}

import type { CheckpointStore } from '../../actors/contracts/checkpoint-store.ts';
import { type Duration, toMilliseconds, toPositiveMilliseconds } from '../../actors/contracts/duration.ts';
import { invalidOption } from '../../actors/contracts/errors.ts';
import { checkChoice, checkOptionNames, checkWholeNumber } from '../../actors/contracts/options.ts';
import type { Inspect } from '../../actors/runtime/runtime.ts';
import type { JobInput, RestartPolicy } from '../../machines/job/protocol.ts';
import { type Cluster, JOIN_CLUSTER } from './cluster.ts';

export interface RestartOptions {
  /** How often a part may restart without committing progress. Default: 5. */
  readonly attempts?: number;
  /** The wait before the first restart; it doubles with each. Default: `'100ms'`. */
  readonly delay?: Duration;
  /** Default: `'30s'`, or `delay` if that is longer. */
  readonly maxDelay?: Duration;
}

export interface RunOptions {
  /** A directory or a store. Default: in memory, which survives a failed reader but not a dead process. */
  readonly state?: string | CheckpointStore;
  /** Readers for each source. Default: the number of threads, in a cluster those of all members. */
  readonly parallelism?: number;
  /** 1, the default, runs in the calling thread; more run in that many workers, and need the job as a module's URL. */
  readonly threads?: number;
  /** Default: `'5s'`. */
  readonly checkpointInterval?: Duration;
  /** Default: `'10m'`. */
  readonly checkpointTimeout?: Duration;
  readonly restart?: RestartOptions;
  /** What restarts when a reader or an enumerator fails: that part alone, which is the default, or the whole job. */
  readonly failover?: 'reader' | 'job';
  /** Watermarks are generated only in `'streaming'`. Default: `'batch'` where every source is bounded. */
  readonly mode?: 'batch' | 'streaming';
  /** A state that was made under another name is refused. */
  readonly name?: string;
  /** Given to a job that is a function. Any value that superjson can serialize. */
  readonly params?: unknown;
  /** Stops the job as `stop()` does. */
  readonly signal?: AbortSignal;
  /** XState's inspection observer, for the actors of this process, on whichever thread. */
  readonly inspect?: Inspect;
  /** Shares the job with other processes, and keeps its state. See `natsCluster`. */
  readonly cluster?: Cluster;
}

export interface RunSettings extends JobInput {
  readonly threads: number;
  readonly intervalMs: number;
  readonly timeoutMs: number;
}

const OPTION_NAMES: readonly (keyof RunOptions)[] = [
  'state',
  'parallelism',
  'threads',
  'checkpointInterval',
  'checkpointTimeout',
  'restart',
  'failover',
  'mode',
  'name',
  'params',
  'signal',
  'inspect',
  'cluster',
];

function restartPolicyOf(options: RestartOptions): RestartPolicy {
  checkOptionNames('restart', options, ['attempts', 'delay', 'maxDelay']);
  const { attempts = 5, delay = 100, maxDelay } = options;
  const delayMs = toMilliseconds('restart.delay', delay);
  return {
    attempts: attempts === Infinity ? attempts : checkWholeNumber('restart.attempts', attempts, 0),
    delayMs,
    maxDelayMs: maxDelay === undefined ? Math.max(delayMs, 30_000) : toMilliseconds('restart.maxDelay', maxDelay),
  };
}

export function settingsOf(options: RunOptions): RunSettings {
  checkOptionNames('a job', options, OPTION_NAMES);
  const { state, name, mode, threads = 1, parallelism = threads, failover = 'reader', restart = {} } = options;
  const { signal, inspect, cluster } = options;
  if (state !== undefined && (typeof state === 'string' ? state === '' : typeof state?.open !== 'function')) {
    throw invalidOption('state must be the path of a directory, or a checkpoint store.');
  }
  if (cluster !== undefined && typeof cluster?.[JOIN_CLUSTER] !== 'function') {
    throw invalidOption("cluster must be made by natsCluster, from 'headwater/cluster'.");
  }
  if (cluster && state !== undefined) throw invalidOption("A cluster keeps the job's state itself. Leave out state.");
  if (name !== undefined && (typeof name !== 'string' || name === '')) throw invalidOption('name must be some text.');
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw invalidOption("signal must be an AbortSignal, such as an AbortController's signal.");
  }
  if (inspect !== undefined && typeof inspect !== 'function' && typeof inspect?.next !== 'function') {
    throw invalidOption('inspect must be a function, or an observer with a next method.');
  }
  if (mode !== undefined) checkChoice('mode', mode, ['batch', 'streaming']);
  return {
    name: name ?? null,
    threads: checkWholeNumber('threads', threads, 1),
    parallelism: checkWholeNumber('parallelism', parallelism, 1),
    intervalMs: toPositiveMilliseconds('checkpointInterval', options.checkpointInterval ?? '5s'),
    timeoutMs: toPositiveMilliseconds('checkpointTimeout', options.checkpointTimeout ?? '10m'),
    failover: checkChoice('failover', failover, ['reader', 'job']),
    restart: restartPolicyOf(restart),
  };
}

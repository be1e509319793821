import type { RateLimit } from '../../../machines/rate-limit.ts';
import { ASSIGNER_NAMES, type AssignerName } from '../../sources/assigners.ts';
import { type ClusterSetUp, drawCluster } from './cluster/set-up.ts';
import { CONNECTOR_FAULTS, drawFaults, type Fault } from './faults.ts';
import { Random } from './random.ts';

/** How far a record lies behind the latest of its split, at most. */
export const OUT_OF_ORDER_MS = 3;

/** Every tenth seed runs a cluster, which costs several times as much as one process. */
const SEEDS_FOR_A_CLUSTER = 10;

export interface SplitSetUp {
  readonly id: string;
  /** One for each record. */
  readonly timestamps: readonly number[];
  readonly after: readonly string[];
  /** When a source that keeps discovering first finds it. */
  readonly appearsAtMs: number;
  /** It belongs to a bounded source that a hybrid reads first. */
  readonly isHistory: boolean;
}

export interface SourceSetUp {
  readonly name: string;
  readonly kind: 'bounded' | 'discovering' | 'endless';
  readonly isHybrid: boolean;
  readonly assigner: AssignerName;
  readonly canReplay: boolean;
  readonly rateLimit: RateLimit | null;
  readonly splits: readonly SplitSetUp[];
}

/** For all sources, which are then one alignment group. */
export interface EventTimeSetUp {
  readonly idleAfterMs: number | null;
  readonly maxDriftMs: number | null;
}

/** One simulated job and all that befalls it. The same trial always runs the same way. */
export interface Trial {
  /** Seeds the latencies, and so the interleaving. */
  readonly timingSeed: number;
  readonly sources: readonly SourceSetUp[];
  readonly eventTime: EventTimeSetUp | null;
  readonly parallelism: number;
  readonly failover: 'reader' | 'job';
  readonly restartAttempts: number;
  readonly intervalMs: number;
  readonly runsAgain: boolean;
  readonly faults: readonly Fault[];
  /** Set where members of a cluster share the job. `faults` then holds only those of its connectors. */
  readonly cluster?: ClusterSetUp;
}

/** History lies before 100, and all else after it. */
function drawTimestamps(random: Random, isHistory: boolean): number[] {
  let latest = (isHistory ? 0 : 100) + random.between(OUT_OF_ORDER_MS + 1, 40);
  return Array.from(
    { length: random.between(0, 4) },
    () => (latest += random.between(0, 12)) - random.between(0, OUT_OF_ORDER_MS),
  );
}

function drawSource(random: Random, name: string, letters: string): SourceSetUp {
  const kind = random.pick(['bounded', 'bounded', 'bounded', 'bounded', 'discovering', 'endless'] as const);
  const ids = [...letters].slice(0, random.chance(0.03) ? 0 : random.between(1, letters.length));
  const isHybrid = random.chance(0.15);
  const firstLive = isHybrid ? random.between(0, ids.length) : 0;
  const hasLineage = random.chance(0.4);
  const limits: RateLimit[] = [
    { per: 'second', records: 100 },
    { per: 'checkpoint', records: random.between(2, 5) },
  ];
  return {
    name,
    kind,
    isHybrid,
    assigner: random.pick(kind === 'endless' ? (['round-robin', 'hash'] as const) : ['on-request', ...ASSIGNER_NAMES]),
    canReplay: random.chance(0.8),
    rateLimit: random.chance(0.08) ? random.pick(limits) : null,
    splits: ids.map((id, index) => {
      const isHistory = index < firstLive;
      const elders = hasLineage ? ids.slice(isHistory ? 0 : firstLive, index) : [];
      return {
        id,
        timestamps: drawTimestamps(random, isHistory),
        after: elders.filter(() => random.chance(0.4)),
        appearsAtMs: kind === 'discovering' && !isHistory ? random.between(0, 40) : 0,
        isHistory,
      };
    }),
  };
}

function drawEventTime(random: Random, sources: readonly SourceSetUp[]): EventTimeSetUp {
  const maxDriftMs = random.chance(0.5) ? random.pick([0, 5, 20]) : null;
  // An endless split that has run dry holds its group for ever, and rightly, unless it can go idle.
  const needsIdleness = maxDriftMs !== null && sources.some(({ kind }) => kind === 'endless');
  return { maxDriftMs, idleAfterMs: needsIdleness || random.chance(0.1) ? 30 : null };
}

export function drawTrial(seed: number): Trial {
  const random = new Random(seed);
  const trial = drawJob(seed, random);
  if (seed % SEEDS_FOR_A_CLUSTER !== 0) return trial;
  const faults = trial.faults.filter(({ kind }) => CONNECTOR_FAULTS.includes(kind) && random.chance(0.5));
  return { ...trial, faults, cluster: drawCluster(random) };
}

function drawJob(seed: number, random: Random): Trial {
  const parallelism = random.pick([1, 2, 2, 3]);
  const sources = random.chance(0.1)
    ? [drawSource(random, 'first', 'abc'), drawSource(random, 'second', 'xy')]
    : [drawSource(random, 'source', 'abcd')];
  const faults = drawFaults(random, parallelism);
  // Only under that assigner is a reader sure to be there for a recalled split.
  const isBalanced = faults.some(({ kind }) => kind === 'splitsAreRecalled');
  return {
    timingSeed: seed,
    sources: isBalanced ? sources.map((source) => ({ ...source, assigner: 'balanced' })) : sources,
    eventTime: random.chance(isBalanced ? 0.6 : 0.4) ? drawEventTime(random, sources) : null,
    parallelism,
    failover: random.chance(0.1) ? 'job' : 'reader',
    restartAttempts: random.pick([1, 10, 10, 10]),
    intervalMs: random.pick([12, 25, 50]),
    runsAgain: random.chance(0.05),
    faults,
  };
}

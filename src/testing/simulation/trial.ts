import { ASSIGNER_NAMES, type AssignerName } from '../../sources/assigners.ts';
import { Random } from './random.ts';

export interface SplitSetUp {
  readonly id: string;
  readonly records: number;
  readonly after: readonly string[];
  /** When a source that keeps discovering first finds it. */
  readonly appearsAtMs: number;
}

export interface SourceSetUp {
  readonly name: string;
  readonly kind: 'bounded' | 'discovering' | 'endless';
  readonly assigner: AssignerName;
  readonly canReplay: boolean;
  readonly splits: readonly SplitSetUp[];
}

/** Each with the words that tell of it, and how often it is drawn. */
export const FAULTS = {
  transformThrows: { weight: 2, story: 'a transform throws' },
  fetcherThrows: { weight: 2, story: 'a fetcher throws' },
  readerDies: { weight: 8, story: 'a reader is declared dead' },
  enumeratorThrows: { weight: 5, story: 'an enumerator throws' },
  discoveryFails: { weight: 1, story: 'a discovery fails' },
  processDies: { weight: 3, story: 'the process dies' },
  processFreezes: { weight: 2, story: 'the process freezes, and another takes over' },
  processStops: { weight: 1, story: 'the job is told to stop' },
  mailIsDelayed: { weight: 2, story: 'mail is held up' },
  mailIsLost: { weight: 2, story: "a reader's mail is lost" },
  checkpointIsRequested: { weight: 1, story: 'a checkpoint is asked for' },
  checkpointTimesOut: { weight: 2, story: 'a writer prepares too slowly for the checkpoint' },
  storeFailsBeforeWriting: { weight: 1, story: 'the store fails before writing' },
  storeFailsAfterWriting: { weight: 1, story: 'the store writes, and reports a failure' },
  storeWritesLate: { weight: 1, story: 'the store reports a failure, and writes later' },
  claimFails: { weight: 1, story: 'the store fails while it is claimed' },
  sinkFailsInWrite: { weight: 1, story: 'the sink fails in write' },
  sinkFailsInPrepare: { weight: 1, story: 'the sink fails in prepare' },
  sinkFailsInCommit: { weight: 2, story: 'the sink fails in the middle of a commit' },
} as const;

export type FaultKind = keyof typeof FAULTS;

export interface Fault {
  readonly kind: FaultKind;
  /** The scheduler's steps since the fault before. */
  readonly afterSteps: number;
  /** How many times in a row it strikes. */
  readonly times: number;
  /** Of the next process, if this fault ends one. */
  readonly parallelism: number;
}

/** One simulated job and all that befalls it. The same trial always runs the same way. */
export interface Trial {
  /** Seeds the latencies, and so the interleaving. */
  readonly timingSeed: number;
  readonly sources: readonly SourceSetUp[];
  readonly parallelism: number;
  readonly failover: 'reader' | 'job';
  readonly restartAttempts: number;
  readonly intervalMs: number;
  readonly runsAgain: boolean;
  readonly faults: readonly Fault[];
}

const WEIGHTED_KINDS = Object.entries(FAULTS).flatMap(([kind, { weight }]) =>
  Array.from({ length: weight }, () => kind as FaultKind),
);

function drawSource(random: Random, name: string, letters: string): SourceSetUp {
  const kind = random.pick(['bounded', 'bounded', 'bounded', 'bounded', 'discovering', 'endless'] as const);
  const ids = [...letters].slice(0, random.chance(0.03) ? 0 : random.between(1, letters.length));
  const hasLineage = random.chance(0.4);
  return {
    name,
    kind,
    assigner: random.pick(kind === 'endless' ? (['round-robin', 'hash'] as const) : ['on-request', ...ASSIGNER_NAMES]),
    canReplay: random.chance(0.8),
    splits: ids.map((id, index) => ({
      id,
      records: random.between(0, 4),
      after: hasLineage ? ids.slice(0, index).filter(() => random.chance(0.4)) : [],
      appearsAtMs: kind === 'discovering' ? random.between(0, 40) : 0,
    })),
  };
}

function drawFaults(random: Random, parallelism: number): Fault[] {
  // A few kinds that recur meet each other far more often than all kinds drawn evenly would.
  const kinds = Array.from({ length: random.between(1, 4) }, () => random.pick(WEIGHTED_KINDS));
  return Array.from({ length: random.between(1, 5) }, () => ({
    kind: random.pick(kinds),
    afterSteps: random.between(0, random.pick([15, 50, 50])),
    times: random.chance(0.15) ? random.between(2, 7) : 1,
    parallelism: random.chance(0.5) ? parallelism : random.between(1, 3),
  }));
}

export function drawTrial(seed: number): Trial {
  const random = new Random(seed);
  const parallelism = random.pick([1, 2, 2, 3]);
  const sources = random.chance(0.1)
    ? [drawSource(random, 'first', 'abc'), drawSource(random, 'second', 'xy')]
    : [drawSource(random, 'source', 'abcd')];
  return {
    timingSeed: seed,
    sources,
    parallelism,
    failover: random.chance(0.1) ? 'job' : 'reader',
    restartAttempts: random.pick([1, 10, 10, 10]),
    intervalMs: random.pick([8, 20, 50]),
    runsAgain: random.chance(0.05),
    faults: drawFaults(random, parallelism),
  };
}

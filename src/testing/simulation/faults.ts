import type { Random } from './random.ts';

/** Each with the words that tell of it, and how often it is drawn. */
export const FAULTS = {
  transformThrows: { weight: 2, story: 'a transform throws' },
  fetcherThrows: { weight: 2, story: 'a fetcher throws' },
  readerDies: { weight: 7, story: 'a reader is declared dead' },
  readerDiesTwice: { weight: 3, story: 'a reader is declared dead, and so is its successor' },
  enumeratorThrows: { weight: 5, story: 'an enumerator throws' },
  discoveryFails: { weight: 1, story: 'a discovery fails' },
  processDies: { weight: 3, story: 'the process dies' },
  processFreezes: { weight: 2, story: 'the process freezes, and another takes over' },
  processStops: { weight: 1, story: 'the job is told to stop' },
  jobIsRescaled: { weight: 1, story: 'the readers are dealt out anew, as when a member joins a cluster' },
  mailIsDelayed: { weight: 2, story: 'mail is held up' },
  mailIsLost: { weight: 2, story: "a reader's mail is lost" },
  splitsAreRecalled: { weight: 7, story: 'the enumerator recalls splits' },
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

/** Those that need neither the simulated host nor the simulated store, and so can strike in a cluster too. */
export const CONNECTOR_FAULTS: readonly FaultKind[] = [
  ...([
    'transformThrows',
    'fetcherThrows',
    'enumeratorThrows',
    'splitsAreRecalled',
    'discoveryFails',
    'checkpointTimesOut',
  ] as const),
  ...(['sinkFailsInWrite', 'sinkFailsInPrepare', 'sinkFailsInCommit'] as const),
];

export interface Fault {
  readonly kind: FaultKind;
  /** The scheduler's steps since the fault before; in a cluster, milliseconds. */
  readonly afterSteps: number;
  /** How many times in a row it strikes. */
  readonly times: number;
  /** Of the next epoch, if this fault ends a process or rescales. */
  readonly parallelism: number;
}

const WEIGHTED_KINDS = Object.entries(FAULTS).flatMap(([kind, { weight }]) =>
  Array.from({ length: weight }, () => kind as FaultKind),
);

export function drawFaults(random: Random, parallelism: number): Fault[] {
  // A few kinds that recur meet each other far more often than all kinds drawn evenly would.
  const kinds = Array.from({ length: random.between(1, 4) }, () => random.pick(WEIGHTED_KINDS));
  return Array.from({ length: random.between(1, 5) }, () => ({
    kind: random.pick(kinds),
    afterSteps: random.between(0, random.pick([15, 50, 50])),
    times: random.chance(0.15) ? random.between(2, 7) : 1,
    parallelism: random.chance(0.5) ? parallelism : random.between(1, 3),
  }));
}

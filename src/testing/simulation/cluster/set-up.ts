import { type Cue, CUES } from './conduct.ts';

/** Each with the words that tell of it, and how often it is drawn. A `gentle` one must not make anything restart. */
export const CLUSTER_FAULTS = {
  memberJoins: { weight: 4, story: 'another member starts', gentle: true },
  memberLeaves: { weight: 5, story: 'a member is told to leave', gentle: true },
  memberAsksForCheckpoint: { weight: 1, story: 'a member asks for a checkpoint', gentle: true },
  memberQuits: { weight: 1, story: 'a member is told to go at once' },
  memberDies: { weight: 4, story: 'a member dies' },
  memberFreezes: { weight: 5, story: 'a member freezes', passes: true },
  memberIsCutOff: { weight: 4, story: 'a member is cut off from NATS', passes: true },
  memberIsDeaf: { weight: 1, story: 'a member gets no messages, though JetStream answers it', passes: true },
  memberIsExpelled: { weight: 1, story: "NATS closes a member's connection" },
  memberIsDenied: { weight: 1, story: 'JetStream stores nothing more for a member' },
  messagesAreLost: { weight: 2, story: "a third of a member's messages are lost", passes: true },
  messagesAreLate: { weight: 2, story: "a member's messages are held up", passes: true },
  messagesAreRepeated: { weight: 2, story: "a member's messages arrive twice", passes: true },
  workIsRepeated: { weight: 2, story: 'JetStream hands on work that is still held' },
  serverLags: { weight: 1, story: "a member's server has restarted, and does not know the state yet", passes: true },
  workIsDeleted: { weight: 1, story: "the work's stream is deleted" },
  stateIsDeleted: { weight: 1, story: "the state's stream is purged" },
  strangerSpeaks: { weight: 1, story: "another job's coordinator speaks under the same name" },
} as const;

export type ClusterFaultKind = keyof typeof CLUSTER_FAULTS;

export interface ClusterFault {
  readonly kind: ClusterFaultKind;
  /** Since the fault before. */
  readonly afterLeases: number;
  /** With a cue, it waits a while for a member to get there, and strikes that one. */
  readonly victim: 'coordinator' | 'follower' | Cue;
  /** How long it lasts, if it is of a kind that passes. */
  readonly leases: number;
}

export interface ClusterSetUp {
  /** The threads of each member that is there from the start. */
  readonly members: readonly number[];
  /** Otherwise there is a reader for each thread. */
  readonly hasFixedParallelism: boolean;
  /** Checkpoints are taken only on request, so the coordinator may long write nothing. */
  readonly isIdle: boolean;
  readonly storesInParts: boolean;
  /** How many times slower the connectors are, so that records still flow when leases run out. */
  readonly slowness: number;
  readonly faults: readonly ClusterFault[];
}

interface Dice {
  between(least: number, most: number): number;
  chance(probability: number): boolean;
  pick<T>(choices: readonly T[]): T;
}

const WEIGHTED_KINDS = Object.entries(CLUSTER_FAULTS).flatMap(([kind, { weight }]) =>
  Array.from({ length: weight }, () => kind as ClusterFaultKind),
);

export function drawCluster(dice: Dice): ClusterSetUp {
  const kinds = Array.from({ length: dice.between(1, 3) }, () => dice.pick(WEIGHTED_KINDS));
  return {
    members: Array.from({ length: dice.pick([1, 2, 2, 2, 3]) }, () => dice.pick([1, 1, 1, 2])),
    hasFixedParallelism: dice.chance(0.5),
    isIdle: dice.chance(0.15),
    storesInParts: dice.chance(0.2),
    slowness: dice.pick([1, 3, 5]),
    faults: Array.from({ length: dice.between(1, 4) }, () => ({
      kind: dice.pick(kinds),
      afterLeases: dice.between(0, dice.pick([5, 15])) / 10,
      victim: dice.chance(0.25) ? dice.pick(CUES) : dice.pick(['coordinator', 'coordinator', 'follower'] as const),
      leases: dice.between(2, dice.pick([15, 30])) / 10,
    })),
  };
}

export function* smallerClusters(cluster: ClusterSetUp): Generator<ClusterSetUp> {
  const { faults, members } = cluster;
  for (const [i, fault] of faults.entries()) {
    // The next fault keeps its place in the run.
    const next = faults[i + 1];
    const moved = next ? [{ ...next, afterLeases: fault.afterLeases + next.afterLeases }] : [];
    yield { ...cluster, faults: faults.toSpliced(i, 2, ...moved) };
  }
  if (members.length > 1) yield { ...cluster, members: members.slice(0, -1) };
  if (members.some((threads) => threads > 1)) yield { ...cluster, members: members.map(() => 1) };
  if (cluster.storesInParts) yield { ...cluster, storesInParts: false };
  if (cluster.isIdle) yield { ...cluster, isIdle: false };
}

export function describeCluster({ members, isIdle, storesInParts }: ClusterSetUp): string {
  const facts = [
    `A cluster of ${members.length} member(s) with ${members.join(' + ')} thread(s)`,
    isIdle && 'checkpoints only on request',
    storesInParts && 'a state in several messages',
  ];
  return `${facts.filter(Boolean).join(', ')}.`;
}

import type { Counts } from '../checkpoint.ts';
import type { CommonEffect } from '../effects.ts';
import type { Failure } from '../failure.ts';

export type Stage = 'joining' | 'staying' | 'leaving' | 'gone';

/** How a run ended. It is stored with the state, for the members that did not hear it. */
export interface Ending {
  readonly epoch: number;
  readonly checkpointId: number;
  readonly totals: Counts;
  /** Null if the job finished. */
  readonly failure: { readonly code: string; readonly message: string } | null;
}

export interface MemberInput {
  readonly id: string;
  readonly leaseMs: number;
  /** How many terms in a row it may lose, with nothing committed. */
  readonly attempts: number;
}

export type MemberOutcome =
  | { readonly status: 'stopped' | 'stateIsGone' }
  | { readonly status: 'failed'; readonly failure: Failure }
  /** `failure` is the error itself, which only the member that coordinated has. */
  | { readonly status: 'ended'; readonly ending: Ending; readonly failure: Failure | null };

/** The terms lost since the job last committed records. */
export interface LostTerms {
  count: number;
  readAtLast: number;
  /** Counted in place of the clock, which also runs while the thread is blocked. */
  ticksSinceLast: number;
}

export interface MemberState extends MemberInput {
  /** The highest that any member is known to have claimed. */
  epoch: number;
  /** While this member coordinates. */
  ownEpoch: number | null;
  /** An ending of a later epoch than this is the end of this member's run. */
  lastEndedEpoch: number;
  /** The member whose status was the last, and whether it has said that it leaves. */
  coordinator: { readonly id: string; handsOver: boolean } | null;
  heardCoordinatorAtMs: number;
  failedInquiries: number;
  stateMissingSinceMs: number | null;
  lostTerms: LostTerms;
  /** A member that nothing else has ended has stopped. */
  outcome: MemberOutcome;
}

export type MemberEvent =
  /** The caller, to hand this member's work over after a checkpoint. */
  | { readonly type: 'leave' }
  /** The caller, after `leave`, to go at once. */
  | { readonly type: 'quit' }
  /** The actor: this member runs what the others run, and the state was at these epochs. */
  | { readonly type: 'admitted'; readonly epoch: number; readonly lastEndedEpoch: number; readonly atMs: number }
  /** The actor: the admission, the connection or this member's host has failed for good. */
  | { readonly type: 'failed'; readonly failure: Failure }
  /** The actor's timer, several times in a lease. */
  | { readonly type: 'tick'; readonly atMs: number }
  /** The actor: the readers, the term and the connection are closed. */
  | { readonly type: 'closed' }
  /** Another member, which knows nobody yet. */
  | { readonly type: 'member.joins' }
  /** Any member, at each of its ticks, once it has been told to leave. */
  | { readonly type: 'member.leaves'; readonly id: string }
  /** A coordinator, this member too, by its status at each of its ticks. */
  | { readonly type: 'coordinator.heard'; readonly id: string; readonly epoch: number; readonly atMs: number }
  /** A coordinator of another job or version under the same name. `failure` says which. */
  | { readonly type: 'stranger.heard'; readonly failure: Failure; readonly atMs: number }
  /** Another member, which has recorded the job's end. */
  | { readonly type: 'ending.heard'; readonly ending: Ending }
  /** The holder of this member's readers, once a leaving member has none left. */
  | { readonly type: 'readers.gone' }
  /** JetStream has handed this member the coordinator's work item, the lead. */
  | { readonly type: 'lead.offered' }
  /** The actor, with the state's head, so that the lead of an ended or lost job is not taken. */
  | { readonly type: 'lead.vetted'; readonly epoch: number; readonly ending: Ending | null }
  /** The actor, which could not read the head. */
  | { readonly type: 'lead.unvetted' }
  /** The term, at the job's start and at each of its restarts. */
  | { readonly type: 'epoch.claimed'; readonly epoch: number }
  /** The term: the state is still its own. */
  | { readonly type: 'ownership.confirmed' }
  /** The term, which could not read the state. */
  | { readonly type: 'ownership.doubted' }
  /** The term: the state is another's or is gone, or did not take the ending. */
  | { readonly type: 'ownership.lost' }
  /** The term: its job has stopped after a checkpoint, as this member's leaving asked. */
  | { readonly type: 'term.stopped' }
  /** The term: its job has finished, or has failed. */
  | { readonly type: 'term.ended'; readonly failure: Failure | null }
  /** The term: the state has taken the ending. */
  | { readonly type: 'ending.recorded'; readonly ending: Ending; readonly failure: Failure | null }
  /** The actor: an abandoned term's job has closed. `read` is the count of committed records. */
  | { readonly type: 'term.closed'; readonly read: number }
  /** The actor, which an inquiry has shown an ending, of this run or of an earlier one. */
  | { readonly type: 'ending.read'; readonly ending: Ending }
  /** The actor, with the epoch that an inquiry has found. */
  | { readonly type: 'head.read'; readonly epoch: number; readonly atMs: number }
  /** The actor: the work's stream and the lead exist. */
  | { readonly type: 'queue.restored' }
  /** The actor: JetStream has refused an inquiry, or has not answered for as long as an election may take. */
  | { readonly type: 'inquiry.failed'; readonly failure: Failure };

/** What only an admitted member can do. */
export type MembershipEffect =
  | { readonly type: 'presence.say'; readonly stage: Stage }
  | { readonly type: 'takeover.announce' }
  | { readonly type: 'request.repeat' }
  | { readonly type: 'readers.take' | 'readers.stopTaking' | 'readers.tend' | 'readers.drop' | 'readers.await' }
  | { readonly type: 'readers.enterEpoch'; readonly epoch: number }
  | { readonly type: 'lead.seek' | 'lead.stopSeeking' | 'lead.vet' | 'lead.release' }
  | { readonly type: 'term.begin'; readonly isTakeover: boolean; readonly knownEpoch: number }
  | { readonly type: 'term.tend' | 'term.stop' | 'term.abandon' }
  | { readonly type: 'ownership.check'; readonly delayMs: number }
  | { readonly type: 'ending.record'; readonly failure: Failure | null }
  | { readonly type: 'ending.announce'; readonly ending: Ending }
  | { readonly type: 'head.read' | 'queue.restore' };

export type MemberEffect =
  | { readonly type: 'member.admit' | 'member.close' | 'member.ended' }
  | { readonly type: 'tick.schedule'; readonly delayMs: number }
  | MembershipEffect;

export type AnyMemberEffect = MemberEffect | CommonEffect<MemberEvent>;

import { stepBuilders } from '../effects.ts';
import { fatalFailure } from '../failure.ts';
import { present } from '../invariant.ts';
import type { AnyMemberEffect as Effect, Ending, MemberEvent, MemberState } from './protocol.ts';

const { update, effects, guard } = stepBuilders<MemberState, MemberEvent, Effect>();

const TICKS_IN_A_LEASE = 8;
const LONGEST_TICK_MS = 500;
/** Of half a minute each, before a member that hears no other coordinator gives up. */
const MOST_FAILED_INQUIRIES = 4;
/** In an idle job nothing is read between lost terms, however far apart they are. */
const FORGIVEN_AFTER_TICKS = 240;

/** In leases. A coordinator that was blocked has not heard itself either, but is still there. */
function silence({ ownEpoch, heardCoordinatorAtMs, leaseMs }: MemberState, atMs: number): number {
  return ownEpoch === null ? (atMs - heardCoordinatorAtMs) / leaseMs : 0;
}

function endsThisRun({ lastEndedEpoch }: MemberState, ending: Ending | null): boolean {
  return ending !== null && ending.epoch > lastEndedEpoch;
}

function adopt(draft: MemberState, ending: Ending): void {
  draft.outcome = { status: 'ended', ending, failure: null };
}

export const guards = {
  /** A member that joins as a run ends may still hear that run's last status. */
  isCurrent: guard(
    'coordinator.heard',
    (context, { epoch }) => epoch >= context.epoch && epoch > context.lastEndedEpoch,
  ),
  replacesLostCoordinator: guard('coordinator.heard', ({ coordinator, epoch: known }, { id, epoch }) => {
    return epoch >= known && coordinator !== null && coordinator.id !== id && !coordinator.handsOver;
  }),
  isCoordinator: guard('member.leaves', ({ coordinator }, { id }) => coordinator?.id === id),
  coordinatorIsQuiet: guard('tick', (context, { atMs }) => silence(context, atMs) > 0.5),
  coordinatorIsLost: guard('tick', (context, { atMs }) => silence(context, atMs) > 2),
  hasNoCoordinator: guard('stranger.heard', (context, { atMs }) => !context.coordinator || silence(context, atMs) >= 1),

  heardEndOfThisRun: guard('ending.heard', (context, { ending }) => endsThisRun(context, ending)),
  readEndOfThisRun: guard('ending.read', (context, { ending }) => endsThisRun(context, ending)),
  runHasEnded: guard('lead.vetted', (context, { ending }) => endsThisRun(context, ending)),

  /** One answer does not prove it gone: a server that has just restarted may be behind. */
  stateIsGone: guard('head.read', ({ epoch: known, stateMissingSinceMs, leaseMs }, { epoch, atMs }) => {
    return epoch < known && atMs - (stateMissingSinceMs ?? atMs) >= 2 * leaseMs;
  }),
  leadIsOverdue: guard('head.read', (context, { atMs }) => silence(context, atMs) > 2),
  inquiryIsHopeless: guard('inquiry.failed', ({ failedInquiries }, { failure }) => {
    return failure.fatal || failedInquiries + 1 >= MOST_FAILED_INQUIRIES;
  }),

  /** To claim such a state would begin the job anew, and commit its records again. */
  headIsBehind: guard('lead.vetted', (context, { epoch }) => epoch < context.epoch),
  termFailedFatally: guard('term.ended', (_, { failure }) => failure?.fatal === true),
  isSuccessor: guard('coordinator.heard', ({ ownEpoch }, { epoch }) => {
    return epoch > present(ownEpoch, 'a coordinator has an epoch');
  }),
  /** The job's own count of restarts cannot limit takeovers, since it begins anew with each term. */
  hasLostTooManyTerms: guard('*', ({ lostTerms, attempts }) => lostTerms.count > Math.max(1, attempts)),
};

export const actions = {
  seekAdmission: effects('*', () => [{ type: 'member.admit' }]),
  noteAdmission: update('admitted', (draft, { epoch, lastEndedEpoch, atMs }) => {
    Object.assign(draft, { epoch, lastEndedEpoch, heardCoordinatorAtMs: atMs });
  }),
  sayJoining: effects('admitted', () => [{ type: 'presence.say', stage: 'joining' }]),
  sayStaying: effects(['tick', 'member.joins'], () => [{ type: 'presence.say', stage: 'staying' }]),
  sayLeaving: effects(['leave', 'tick', 'member.joins', 'term.stopped'], () => [
    { type: 'presence.say', stage: 'leaving' },
  ]),
  sayGone: effects('*', () => [{ type: 'presence.say', stage: 'gone' }]),

  scheduleTick: effects(['admitted', 'tick'], ({ leaseMs }) => [
    { type: 'tick.schedule', delayMs: Math.min(LONGEST_TICK_MS, leaseMs / TICKS_IN_A_LEASE) },
  ]),
  /** Until it is answered, since the request for a checkpoint, the answer or the coordinator may be lost. */
  repeatRequest: effects('tick', () => [{ type: 'request.repeat' }]),
  countTick: update('tick', (draft) => {
    draft.lostTerms.ticksSinceLast++;
  }),

  takeReaders: effects('coordinator.heard', () => [{ type: 'readers.take' }]),
  stopTakingReaders: effects('*', () => [{ type: 'readers.stopTaking' }]),
  tendReaders: effects('tick', () => [{ type: 'readers.tend' }]),
  dropReaders: effects('tick', () => [{ type: 'readers.drop' }]),
  awaitReadersGone: effects('leave', () => [{ type: 'readers.await' }]),

  noteCoordinator: update('coordinator.heard', (draft, { id, epoch, atMs }) => {
    Object.assign(draft, { epoch, heardCoordinatorAtMs: atMs, stateMissingSinceMs: null });
    if (draft.coordinator?.id !== id) draft.coordinator = { id, handsOver: false };
    if (id !== draft.id) draft.failedInquiries = 0;
  }),
  enterEpoch: effects('coordinator.heard', (_, { epoch }) => [{ type: 'readers.enterEpoch', epoch }]),
  announceTakeover: effects('coordinator.heard', () => [{ type: 'takeover.announce' }]),
  noteHandOver: update('member.leaves', (draft) => {
    if (draft.coordinator) draft.coordinator.handsOver = true;
  }),

  readHead: effects(['tick', 'ownership.doubted', 'inquiry.failed'], () => [{ type: 'head.read' }]),
  noteHead: update('head.read', (draft, { epoch, atMs }) => {
    draft.stateMissingSinceMs = epoch < draft.epoch ? (draft.stateMissingSinceMs ?? atMs) : null;
  }),
  restoreQueue: effects('head.read', () => [{ type: 'queue.restore' }]),
  countFailedInquiry: update('inquiry.failed', (draft) => {
    draft.failedInquiries++;
  }),
  forgetFailedInquiries: update('*', (draft) => {
    draft.failedInquiries = 0;
  }),

  seekLead: effects('*', () => [{ type: 'lead.seek' }]),
  stopSeekingLead: effects('*', () => [{ type: 'lead.stopSeeking' }]),
  vetLead: effects('lead.offered', () => [{ type: 'lead.vet' }]),
  releaseLead: effects(
    ['lead.vetted', 'lead.unvetted', 'leave', 'term.stopped', 'term.ended', 'ending.recorded'],
    () => [{ type: 'lead.release' }],
  ),
  beginTerm: effects('lead.vetted', ({ coordinator }, { epoch }) => [
    { type: 'term.begin', isTakeover: coordinator !== null, knownEpoch: epoch },
  ]),
  noteOwnEpoch: update('epoch.claimed', (draft, { epoch }) => {
    draft.ownEpoch = epoch;
  }),
  forgetOwnEpoch: update('*', (draft) => {
    draft.ownEpoch = null;
  }),
  tendTerm: effects('tick', () => [{ type: 'term.tend' }]),
  checkOwnershipLater: effects(['epoch.claimed', 'ownership.confirmed', 'ownership.doubted'], ({ leaseMs }) => [
    { type: 'ownership.check', delayMs: leaseMs },
  ]),
  stopTerm: effects('leave', () => [{ type: 'term.stop' }]),
  abandonTerm: effects(['coordinator.heard', 'ownership.lost'], () => [{ type: 'term.abandon' }]),
  countLostTerm: update('term.closed', (draft, { read }) => {
    const { count, readAtLast, ticksSinceLast } = draft.lostTerms;
    const isForgiven = read > readAtLast || ticksSinceLast >= FORGIVEN_AFTER_TICKS;
    draft.lostTerms = { count: isForgiven ? 1 : count + 1, readAtLast: read, ticksSinceLast: 0 };
  }),
  recordEnding: effects('term.ended', (_, { failure }) => [{ type: 'ending.record', failure }]),
  announceEnding: effects('ending.recorded', (_, { ending }) => [{ type: 'ending.announce', ending }]),

  adoptOwnEnding: update('ending.recorded', (draft, { ending, failure }) => {
    draft.outcome = { status: 'ended', ending, failure };
  }),
  adoptHeardEnding: update('ending.heard', (draft, { ending }) => adopt(draft, ending)),
  adoptReadEnding: update('ending.read', (draft, { ending }) => adopt(draft, ending)),
  adoptVettedEnding: update('lead.vetted', (draft, { ending }) => {
    adopt(draft, present(ending, 'a run that has ended has an ending'));
  }),
  noteFailure: update('failed', (draft, { failure }) => {
    draft.outcome = { status: 'failed', failure };
  }),
  noteTermFailure: update('term.ended', (draft, { failure }) => {
    draft.outcome = { status: 'failed', failure: present(failure, 'a term that has failed has a failure') };
  }),
  noteStateIsGone: update('head.read', (draft) => {
    draft.outcome = { status: 'stateIsGone' };
  }),
  giveWay: update('stranger.heard', (draft, { failure }) => {
    draft.outcome = { status: 'failed', failure };
  }),
  giveUpInquiring: update('inquiry.failed', (draft, { failure }) => {
    draft.outcome = { status: 'failed', failure };
  }),
  giveUpLeading: update('term.closed', (draft) => {
    const message =
      `The job was taken from this member ${draft.lostTerms.count} times in a row, with nothing committed, since it fell silent. ` +
      'If a transform blocks for longer than the lease, give every member two threads or more, or a longer lease.';
    draft.outcome = { status: 'failed', failure: fatalFailure('RESTART_LIMIT', message) };
  }),
  close: effects('*', () => [{ type: 'member.close' }]),
  reportEnd: effects('*', () => [{ type: 'member.ended' }]),
};

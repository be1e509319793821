import { setup, stateIn } from 'xstate';
import type { Effects } from '../effects.ts';
import type { AnyMemberEffect, MemberEvent, MemberInput, MemberState } from './protocol.ts';
import { actions, guards } from './steps.ts';

/** One process of a cluster: joins, takes the work that JetStream hands it, follows or leads, and leaves. */
export const memberMachine = setup({
  types: {
    context: {} as MemberState,
    events: {} as MemberEvent,
    emitted: {} as Effects<AnyMemberEffect>,
    input: {} as MemberInput,
  },
  guards: { ...guards, isLeaving: stateIn('#leaving'), hasRetired: stateIn('#retired') },
  actions,
}).createMachine({
  id: 'member',
  context: ({ input }) => ({
    ...input,
    epoch: 0,
    ownEpoch: null,
    lastEndedEpoch: 0,
    coordinator: null,
    heardCoordinatorAtMs: 0,
    failedInquiries: 0,
    stateMissingSinceMs: null,
    lostTerms: { count: 0, readAtLast: 0, ticksSinceLast: 0 },
    outcome: { status: 'stopped' },
  }),
  initial: 'joining',
  states: {
    joining: {
      entry: 'seekAdmission',
      initial: 'applying',
      on: { failed: { target: 'gone', actions: 'noteFailure' } },
      states: {
        applying: {
          on: {
            admitted: { target: '#serving', actions: ['noteAdmission', 'sayJoining'] },
            leave: 'withdrawing',
          },
        },
        withdrawing: { on: { admitted: '#closing' } },
      },
    },
    serving: {
      id: 'serving',
      type: 'parallel',
      on: {
        quit: 'closing',
        failed: { target: 'closing', actions: 'noteFailure' },
        'ending.heard': { guard: 'heardEndOfThisRun', target: 'closing', actions: 'adoptHeardEnding' },
      },
      states: {
        role: {
          initial: 'following',
          states: {
            following: {
              initial: 'seeking',
              on: {
                'ending.read': { guard: 'readEndOfThisRun', target: '#closing', actions: 'adoptReadEnding' },
                // The roll call misses a member that is frozen, or starts at once.
                'stranger.heard': { guard: 'hasNoCoordinator', target: '#closing', actions: 'giveWay' },
              },
              states: {
                seeking: {
                  entry: 'seekLead',
                  exit: 'stopSeekingLead',
                  on: { 'lead.offered': 'vetting', leave: 'retired' },
                },
                vetting: {
                  entry: 'vetLead',
                  on: {
                    'lead.vetted': [
                      { guard: 'headIsBehind', target: 'seeking', actions: 'releaseLead' },
                      // The lead is also handed on when the job has ended, and this member may not have heard.
                      { guard: 'runHasEnded', target: '#closing', actions: ['releaseLead', 'adoptVettedEnding'] },
                      { target: '#leading', actions: 'beginTerm' },
                    ],
                    'lead.unvetted': { target: 'seeking', actions: 'releaseLead' },
                    leave: { target: 'retired', actions: 'releaseLead' },
                  },
                },
                retired: { id: 'retired' },
              },
            },
            leading: {
              id: 'leading',
              initial: 'claiming',
              on: { tick: { actions: 'tendTerm' }, leave: { actions: 'stopTerm' } },
              states: {
                claiming: {
                  on: {
                    'epoch.claimed': { target: 'coordinating', actions: 'noteOwnEpoch' },
                    // Before a claim the fault may be this member's alone, and the next will find out for itself.
                    'term.ended': [
                      { guard: 'termFailedFatally', target: '#closing', actions: ['releaseLead', 'noteTermFailure'] },
                      { target: '#outOfOffice', actions: 'releaseLead' },
                    ],
                  },
                },
                coordinating: {
                  initial: 'running',
                  exit: 'forgetOwnEpoch',
                  on: {
                    'coordinator.heard': { guard: 'isSuccessor', target: '#deposed' },
                    'ownership.lost': '#deposed',
                  },
                  states: {
                    running: {
                      // An idle job writes nothing, and would not otherwise learn that it was superseded.
                      entry: 'checkOwnershipLater',
                      on: {
                        'epoch.claimed': { actions: 'noteOwnEpoch' },
                        'ownership.confirmed': { actions: 'checkOwnershipLater' },
                        'ownership.doubted': { actions: 'checkOwnershipLater' },
                        // The others may have heard that it leaves before they knew it as the coordinator.
                        'term.stopped': { target: '#outOfOffice', actions: ['sayLeaving', 'releaseLead'] },
                        'term.ended': { target: 'concluding', actions: 'recordEnding' },
                      },
                    },
                    concluding: {
                      on: {
                        'ending.recorded': {
                          target: '#closing',
                          actions: ['announceEnding', 'releaseLead', 'adoptOwnEnding'],
                        },
                      },
                    },
                  },
                },
              },
            },
            // It does not release the lead: that would hand it to a third member, and depose the second.
            deposed: {
              id: 'deposed',
              entry: 'abandonTerm',
              on: { 'term.closed': { target: 'outOfOffice', actions: 'countLostTerm' } },
            },
            outOfOffice: {
              id: 'outOfOffice',
              always: [
                { guard: 'isLeaving', target: '#retired' },
                { guard: 'hasLostTooManyTerms', target: '#closing', actions: 'giveUpLeading' },
                { target: 'following' },
              ],
            },
          },
        },
        pulse: {
          entry: 'scheduleTick',
          on: { tick: { actions: ['scheduleTick', 'tendReaders', 'repeatRequest', 'countTick'] } },
        },
        attendance: {
          initial: 'staying',
          states: {
            staying: {
              initial: 'waiting',
              on: { tick: { actions: 'sayStaying' }, 'member.joins': { actions: 'sayStaying' }, leave: 'leaving' },
              states: {
                // Until it knows the epoch, it cannot tell a reader's item from one that a dead run left.
                waiting: { on: { 'coordinator.heard': { guard: 'isCurrent', target: 'working' } } },
                working: { entry: 'takeReaders', exit: 'stopTakingReaders' },
              },
            },
            leaving: {
              id: 'leaving',
              entry: 'sayLeaving',
              initial: 'draining',
              on: { tick: { actions: 'sayLeaving' }, 'member.joins': { actions: 'sayLeaving' } },
              states: {
                draining: { entry: 'awaitReadersGone', on: { 'readers.gone': 'relieved' } },
                relieved: { always: { guard: 'hasRetired', target: '#closing' } },
              },
            },
          },
        },
        contact: {
          initial: 'inTouch',
          on: {
            'coordinator.heard': [
              {
                guard: 'replacesLostCoordinator',
                target: '.inTouch',
                actions: ['announceTakeover', 'noteCoordinator', 'enterEpoch'],
              },
              { guard: 'isCurrent', target: '.inTouch', actions: ['noteCoordinator', 'enterEpoch'] },
            ],
            'member.leaves': { guard: 'isCoordinator', actions: 'noteHandOver' },
          },
          states: {
            inTouch: { on: { tick: { guard: 'coordinatorIsLost', target: 'orphaned', actions: 'dropReaders' } } },
            // Nothing that the readers do can be committed now, and they should not pile it up.
            orphaned: { on: { tick: { actions: 'dropReaders' } } },
          },
        },
        inquiry: {
          initial: 'calm',
          states: {
            calm: {
              entry: 'forgetFailedInquiries',
              on: { tick: { guard: 'coordinatorIsQuiet', target: 'inquiring' }, 'ownership.doubted': 'inquiring' },
            },
            inquiring: {
              initial: 'reading',
              on: {
                'inquiry.failed': [
                  { guard: 'inquiryIsHopeless', target: '#closing', actions: 'giveUpInquiring' },
                  { target: '.reading', actions: 'countFailedInquiry' },
                ],
              },
              states: {
                reading: {
                  entry: 'readHead',
                  on: {
                    'head.read': [
                      { guard: 'stateIsGone', target: '#closing', actions: 'noteStateIsGone' },
                      { guard: 'leadIsOverdue', target: 'restoring', actions: 'noteHead' },
                      { target: '#member.serving.inquiry.calm', actions: 'noteHead' },
                    ],
                  },
                },
                // Somebody should have taken over by now, unless the lead was deleted.
                restoring: { entry: 'restoreQueue', on: { 'queue.restored': '#member.serving.inquiry.calm' } },
              },
            },
          },
        },
      },
    },
    closing: { id: 'closing', entry: ['sayGone', 'close'], on: { closed: 'gone' } },
    gone: { type: 'final', entry: 'reportEnd' },
  },
});

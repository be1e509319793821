const fault = (kind, afterLeases, victim = 'coordinator', leases = 0) => ({ kind, afterLeases, victim, leases });

/** `records` are in each of two splits. */
function story({ members = 2, kind = 'endless', records = 2, attempts = 10, runsAgain = false, ...more }, ...faults) {
  const { parallelism = 2, ...cluster } = more;
  const timestamps = Array.from({ length: records }, (_, i) => 100 + i);
  const splits = ['a', 'b'].map((id) => ({ id, timestamps, after: [], appearsAtMs: 0, isHistory: false }));
  const source = { name: 'source', kind, isHybrid: false, assigner: 'round-robin', canReplay: true, rateLimit: null };
  return {
    ...{ sources: [{ ...source, splits }], eventTime: null, parallelism, failover: 'reader' },
    ...{ restartAttempts: attempts, intervalMs: 25, runsAgain, faults: [] },
    cluster: {
      ...{ members: Array(members).fill(1), hasFixedParallelism: true, isIdle: false, storesInParts: false },
      ...{ slowness: 1, faults, ...cluster },
    },
  };
}

const bounded = { kind: 'bounded', records: 4, slowness: 3 };
const lone = { members: 1, isIdle: true };
const deposal = (afterLeases) => fault('memberFreezes', afterLeases, 'coordinator', 1.4);
/** A lone member that reads no state thinks its term lost. */
const selfDeposal = (afterLeases) => fault('serverLags', afterLeases, 'coordinator', 1.2);

/** Trials that lead to each corner of the member's chart, which drawn ones reach seldom or never. They lack a timing. */
export const STORIES = {
  'a job ends, and runs again': story({ ...bounded, runsAgain: true }),
  'members join and leave': story(
    {},
    fault('memberJoins', 0.7),
    fault('memberLeaves', 0.7, 'follower'),
    fault('memberLeaves', 0.7),
  ),
  'a coordinator without readers leaves': story(
    { members: 3, parallelism: 1 },
    fault('memberLeaves', 0.7),
    fault('memberLeaves', 0.7),
  ),
  'a member joins as another leaves': story({ ...bounded }, fault('memberJoins', 0.7), fault('memberLeaves', 0)),
  'a member leaves before it is admitted': story({}, fault('memberJoins', 0.5), fault('memberLeaves', 0, 'starts')),
  'a member quits': story({}, fault('memberQuits', 0.7)),
  'a member is refused by the server': story({}, fault('memberIsDenied', 0, 'starts'), fault('memberIsExpelled', 0.7)),
  'a member leaves as it is offered the lead': story({}, fault('memberLeaves', 0, 'is offered the lead')),
  'a member is cut off as it is offered the lead': story(
    {},
    fault('memberIsCutOff', 0, 'has vetted the lead', 0.1),
    fault('memberDies', 1),
    fault('messagesAreLate', 0, 'is offered the lead', 0.7),
  ),
  'a member may not claim': story(lone, fault('memberIsDenied', 0, 'has vetted the lead')),
  'a member cannot claim': story({ ...lone, attempts: 1 }, fault('memberIsCutOff', 0, 'has vetted the lead', 17)),
  'a follower leaves, and the coordinator dies': story(
    { members: 3 },
    fault('memberLeaves', 0.7, 'follower'),
    fault('memberDies', 1),
  ),
  'the coordinator freezes': story({}, fault('memberFreezes', 0.7, 'coordinator', 2)),
  'the coordinator is cut off': story({ isIdle: true }, fault('memberIsCutOff', 0.7, 'coordinator', 1.6)),
  'the coordinator is cut off as it leaves': story(
    {},
    fault('memberIsCutOff', 0.7, 'coordinator', 1.6),
    fault('memberLeaves', 0),
  ),
  'a follower is cut off': story({}, fault('memberIsCutOff', 0.7, 'follower', 3)),
  'a request for a checkpoint is lost': story(
    { isIdle: true },
    fault('memberIsCutOff', 0.7, 'follower', 0.2),
    fault('memberAsksForCheckpoint', 0, 'follower'),
  ),
  'a follower sleeps through the end': story(
    { ...bounded, parallelism: 1 },
    fault('memberFreezes', 0.2, 'follower', 6),
  ),
  'a follower does not hear the end': story({ ...bounded, parallelism: 1 }, fault('memberIsDeaf', 0.2, 'follower', 8)),
  'a member hears the end of the run before its own': story(
    { kind: 'bounded', members: 1, runsAgain: true },
    fault('memberFreezes', 0, 'has ended the job', 0.8),
    fault('memberJoins', 0),
  ),
  'the lead is handed on before the end is heard': story(
    { kind: 'bounded' },
    fault('memberDies', 0, 'has ended the job'),
    fault('workIsRepeated', 0),
  ),
  "the successor's server lags": story({}, fault('serverLags', 0.7, 'follower', 1.5), fault('memberDies', 0)),
  'the state of an idle job is deleted': story({ isIdle: true }, fault('stateIsDeleted', 2)),
  'the work is deleted, and the coordinator dies': story({}, fault('workIsDeleted', 0.7), fault('memberDies', 0)),
  'another job speaks beside the coordinator': story({}, fault('strangerSpeaks', 0.7)),
  'another job takes the place of the coordinator': story(
    {},
    fault('workIsDeleted', 0.7),
    fault('memberDies', 0),
    fault('strangerSpeaks', 1.3),
  ),
  'two members take the job from each other': story(
    { attempts: 1, records: 0 },
    deposal(0.7),
    deposal(2),
    deposal(2),
    deposal(2),
  ),
  'a member loses two terms, and commits between them': story(
    { members: 1, attempts: 1, records: 30, slowness: 3 },
    selfDeposal(0.7),
    selfDeposal(2.5),
  ),
  'a member loses two terms, minutes apart': story(
    { ...lone, attempts: 1, records: 0 },
    selfDeposal(0.7),
    selfDeposal(35),
  ),
  'a follower dies, and the coordinator leaves': story(
    {},
    fault('memberDies', 0.7, 'follower'),
    fault('memberLeaves', 0),
  ),
  'the work is deleted, and a follower dies': story(
    { ...bounded, slowness: 6 },
    fault('workIsDeleted', 0.7),
    fault('memberDies', 0, 'follower'),
  ),
  'the work is deleted, and a reader restarts': story(
    { ...bounded, slowness: 6 },
    fault('workIsDeleted', 0.4),
    fault('memberLeaves', 0, 'follower'),
  ),
  'the coordinator leaves before anybody has heard it': story(
    { parallelism: 1, records: 0 },
    fault('memberLeaves', 0, 'has claimed'),
  ),
  'the state is deleted just before a claim': story(
    {},
    fault('memberDies', 1),
    fault('stateIsDeleted', 0, 'has vetted the lead'),
  ),
  'a member reads the end of the run before its own': story(
    { kind: 'bounded', members: 1, runsAgain: true },
    fault('memberDies', 0, 'has ended the job'),
  ),
  'NATS is gone for good': story(lone, fault('memberIsCutOff', 0.7, 'coordinator', 50)),
  'NATS is gone twice for over a minute': story(
    lone,
    fault('memberIsCutOff', 0.7, 'coordinator', 19),
    fault('memberIsCutOff', 21, 'coordinator', 19),
  ),
};

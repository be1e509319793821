import type { WriterIdentity } from '../../../../actors/contracts/sink.ts';
import type { Finding } from '../fault.ts';
import { listed } from '../value-text.ts';
import type { Owner, Script } from './script.ts';

const visibleEarly = (when: string): Finding => ({
  code: 'SINK_VISIBLE_EARLY',
  what: `Records are visible before their commit: ${when}.`,
  advice: 'Write and prepare where no consumer looks, and have commit publish only the parts that it is given.',
});

const incomplete = (which: string, advice: string): Finding => ({
  code: 'SINK_COMMIT_INCOMPLETE',
  what: `A commit ${which} does not make each of its records visible once.`,
  advice,
});

const notIdempotent = (how: string, advice: string): Finding => ({
  code: 'SINK_COMMIT_NOT_IDEMPOTENT',
  what: `A commit that is repeated ${how} must succeed and change nothing, and does not.`,
  advice,
});

const preparedLost = (how: string, advice: string): Finding => ({
  code: 'SINK_PREPARED_LOST',
  what: `What was prepared is lost ${how}.`,
  advice,
});

const namesCollide = (whose: string): Finding => ({
  code: 'SINK_NAMES_COLLIDE',
  what: `The data of ${whose} get in each other's way.`,
  advice:
    'Name what is staged and what is committed by jobId, epoch, sourceName, subtaskId and attempt, and a counter; ' +
    'or at random. Checkpoint ids are used again after a crash.',
});

const RECORD_THE_COMMIT =
  'Record in the destination which parts are committed, in the same atomic step that publishes them, and skip those.';

async function oneCommit(script: Script): Promise<void> {
  const owner = await script.start(1);
  const writer = await script.writer(owner);
  await script.write(writer, 2);
  await script.write(writer);
  await script.expectVisible([], visibleEarly('after write()'));
  const part = await script.prepare(writer, 1);
  await script.expectVisible([], visibleEarly('after prepare()'));
  await script.commit(owner, [part], 1);
  const advice = 'prepare must cover every write since the last one, and commit must be done when it returns.';
  await script.expectVisible([part], incomplete('of one part', advice));
}

async function emptyCommits(script: Script): Promise<void> {
  const owner = await script.start(1);
  const writer = await script.writer(owner);
  script.suspicion = {
    code: 'SINK_FAILED',
    what: 'The sink fails on a checkpoint with no records.',
    advice: 'prepare may be called with nothing written, and commit with an empty list.',
  };
  await script.commit(owner, [], 1);
  await script.commit(owner, [await script.prepare(writer, 2)], 2);
  await script.expectVisible([]);
  const idle = await script.prepare(writer, 3);
  await script.write(writer);
  await script.commit(owner, [idle], 3);
  await script.expectVisible([], visibleEarly('a commit published what was written after its checkpoint'));
  const part = await script.prepare(writer, 4);
  await script.commit(owner, [part], 4);
  await script.expectVisible([part]);
}

async function successiveCommits(script: Script): Promise<void> {
  const owner = await script.start(1);
  const writer = await script.writer(owner);
  const first = await script.writeAndPrepare(writer, 1);
  await script.write(writer);
  await script.commit(owner, [first], 1);
  await script.expectVisible([first], visibleEarly('a commit published what was written after its checkpoint'));
  script.suspicion = incomplete(
    'that follows another',
    'Each prepare must start a new part, under a new name, and hold only what was written since the last.',
  );
  const second = await script.prepare(writer, 2);
  await script.commit(owner, [second], 2);
  await script.expectVisible([first, second]);
}

async function severalParts(script: Script): Promise<void> {
  const owner = await script.start(1);
  const writer = await script.writer(owner);
  script.suspicion = incomplete(
    'of several parts of one writer',
    "Commit every part in the list. An aborted checkpoint's parts come with a later one, so do not look them up, or " +
      "name them, by the commit's checkpointId alone.",
  );
  const parts = [];
  for (const checkpointId of [1, 2, 4]) parts.push(await script.writeAndPrepare(writer, checkpointId));
  await script.commit(owner, parts, 4);
  await script.expectVisible(parts);
}

async function severalWriters(script: Script): Promise<void> {
  const owner = await script.start(1);
  script.suspicion = incomplete(
    'of several writers',
    'Commit every part in the list, and keep writers apart by both sourceName and subtaskId.',
  );
  const places: Partial<WriterIdentity>[] = [{}, { subtaskId: 1 }, { sourceName: 'other' }];
  const writers = [];
  for (const place of places) writers.push(await script.writer(owner, place));
  for (const writer of [...writers, ...writers]) await script.write(writer);
  const parts = await Promise.all(writers.map((writer) => script.prepare(writer, 1)));
  await script.commit(owner, parts, 1);
  await script.expectVisible(parts);
}

async function commitAfterClose(script: Script): Promise<void> {
  const owner = await script.start(1);
  const writer = await script.writer(owner);
  const part = await script.writeAndPrepare(writer, 1);
  await script.write(writer);
  await writer.close();
  await script.expectVisible([], visibleEarly("after the writer's close()"));
  script.suspicion = preparedLost(
    'when its writer closes',
    "A writer's close may drop only what was not prepared: the rest may be in a stored checkpoint.",
  );
  await script.commit(owner, [part], 1);
  await script.expectVisible([part]);
}

async function commitByNextProcess(script: Script): Promise<void> {
  const old = await script.start(1);
  const part = await script.writeAndPrepare(await script.writer(old), 1);
  await script.closeAll();
  script.suspicion = preparedLost(
    'when a new process takes over',
    "prepare must put the data in the destination, or in what it returns. The sink's close and open must leave it " +
      "there, and commit must find it from the part alone, whatever the commit's epoch.",
  );
  const owner = await script.start(2);
  await script.expectVisible([], visibleEarly("after the sink's close() and open()"));
  await script.commit(owner, [part], 1);
  await script.expectVisible([part]);
}

async function writerOnCopy(script: Script): Promise<void> {
  const owner = await script.start(1);
  script.suspicion = preparedLost(
    'when the writer is on another copy of the sink, as it is on a worker thread',
    'A writer must not rely on open(), or share memory with commit: each thread has a sink object of its own.',
  );
  const part = await script.writeAndPrepare(await script.writer(await script.copy(1)), 1);
  await script.commit(owner, [part], 1);
  await script.expectVisible([part]);
}

async function cleanUpBesideLiveWriter(script: Script): Promise<void> {
  const owner = await script.start(1);
  const [dead, live] = [await script.writer(owner), await script.writer(owner, { subtaskId: 1 })];
  await dead.close();
  script.suspicion = preparedLost(
    'when cleanUp runs while its writer is alive',
    'cleanUp may remove only what belongs to a writer for which isDead is true.',
  );
  const first = await script.writeAndPrepare(live, 1);
  await script.write(live);
  await script.cleanUp(owner, [dead]);
  const parts = [first, await script.prepare(live, 2)];
  await script.commit(owner, parts, 2);
  await script.expectVisible(parts);
  script.suspicion = preparedLost('after its commit, to cleanUp', 'cleanUp must leave committed data alone.');
  await live.close();
  await script.cleanUp(owner, [dead, live]);
  await script.expectVisible(parts);
}

async function repeatedCommits(script: Script): Promise<void> {
  const owner = await script.start(1);
  const writer = await script.writer(owner);
  const first = await script.writeAndPrepare(writer, 1);
  await script.commit(owner, [first], 1);
  script.suspicion = notIdempotent('at once', RECORD_THE_COMMIT);
  await script.commit(owner, [first], 1);
  await script.expectVisible([first]);

  const second = await script.writeAndPrepare(writer, 2);
  await script.commit(owner, [second], 2);
  script.suspicion = notIdempotent(
    'late, after a later commit,',
    'Remember more than the last commit, or treat every lower checkpointId of this job as done.',
  );
  await script.commit(owner, [first], 1);
  await script.expectVisible([first, second]);

  await script.closeAll();
  script.suspicion = notIdempotent(
    'by a new process, under a higher epoch,',
    `${RECORD_THE_COMMIT} Neither the sink's memory nor the commit's epoch can tell.`,
  );
  const next = await script.start(2);
  await script.commit(next, [second], 2);
  await script.expectVisible([first, second]);
  // An old owner's commit may land even after the clean-up. It may fail then, but must do no harm.
  await script.cleanUp(next);
  await script.mayFail(() => script.commit(next, [second], 2));
  await script.expectVisible([first, second]);
}

async function concurrentCommits(script: Script): Promise<void> {
  const owner = await script.start(1);
  const writer = await script.writer(owner);
  script.suspicion = notIdempotent(
    'while the first is still under way',
    'Checking and then publishing leaves a gap. Use one atomic step, such as a rename, or a transaction with a unique ' +
      'key, and count losing that race as success.',
  );
  const first = await script.writeAndPrepare(writer, 1);
  await allEnded([script.commit(owner, [first], 1), script.commit(owner, [first], 1)]);
  await script.expectVisible([first]);
  const second = await script.writeAndPrepare(writer, 2);
  const next = await script.start(2);
  await allEnded([script.mayFail(() => script.commit(owner, [second], 2)), script.commit(next, [second], 2)]);
  await script.expectVisible([first, second]);
}

/** Unlike `Promise.all`, it leaves no call under way when one fails. */
async function allEnded(calls: readonly Promise<unknown>[]): Promise<void> {
  await Promise.allSettled(calls);
  await Promise.all(calls);
}

async function deadAttempt(script: Script): Promise<void> {
  const owner = await script.start(1);
  const dead = await script.writer(owner);
  await script.writeAndPrepare(dead, 1);
  await script.write(dead);
  await dead.close();
  script.suspicion = {
    code: 'SINK_DEAD_DATA_VISIBLE',
    what: 'What a dead attempt left behind shows up, or harms the attempt after it.',
    advice:
      'Commit only the parts in the list, never all that is staged, and have each attempt start a part of its own.',
  };
  const part = await script.writeAndPrepare(await script.writer(owner, { attempt: 1 }), 2);
  await script.commit(owner, [part], 2);
  await script.expectVisible([part]);
  await script.closeAll();
  await script.cleanUp(await script.start(2));
  await script.expectVisible([part]);
}

/** The old writer goes on after the new one has begun, as one does that was frozen or hung in a call. */
function collision(
  whose: string,
  successor: (script: Script, old: Owner) => Promise<[Owner, Partial<WriterIdentity>]>,
) {
  return async (script: Script): Promise<void> => {
    const oldOwner = await script.start(1);
    const old = await script.writer(oldOwner);
    const committed = await script.writeAndPrepare(old, 1);
    await script.commit(oldOwner, [committed], 1);
    script.suspicion = namesCollide(whose);
    await script.writeAndPrepare(old, 2);
    const [owner, place] = await successor(script, oldOwner);
    const writer = await script.writer(owner, place);
    const parts = [];
    for (const checkpointId of [2, 3, 4]) parts.push(await script.writeAndPrepare(writer, checkpointId));
    await script.mayFail(() => script.writeAndPrepare(old, 3));
    await old.close();
    await script.cleanUp(owner, [old]);
    await script.commit(owner, parts, 4);
    await script.expectVisible([committed, ...parts]);
  };
}

async function preparedIsGone(script: Script): Promise<void> {
  const old = await script.start(1);
  const part = await script.writeAndPrepare(await script.writer(old), 1);
  await script.closeAll();
  // The sink's own cleanUp knows how to delete the data. Failing that, a new destination does not have it.
  const firstSite = script.site;
  if (!old.sink.cleanUp) script.site = await firstSite.next();
  const owner = await script.start(2);
  await script.cleanUp(owner);
  if (!(await script.mayFail(() => script.commit(owner, [part], 1)))) return;
  if ((await script.site.readCommitted()).size > 0) return;
  // A part that names its destination in full is committed there.
  if (script.site !== firstSite && (await firstSite.readCommitted().catch(() => undefined))?.size) return;
  throw script.site.fault({
    code: 'SINK_LOSS_UNREPORTED',
    what: `commit() reports success although what was prepared is gone. Never visible: ${listed(part.texts)}.`,
    advice: 'A part that is not staged is done only if the destination records its commit. Otherwise throw.',
  });
}

/** Each relies only on what those before it have shown to work, so that the first to fail names the fault. */
export const CONTRACT_TRIALS: Readonly<Record<string, (script: Script) => Promise<void>>> = {
  'write, prepare and commit': oneCommit,
  'checkpoints with nothing prepared': emptyCommits,
  'one commit after another': successiveCommits,
  'several parts of one writer in one commit': severalParts,
  'several writers in one commit': severalWriters,
  'a writer closes between prepare and commit': commitAfterClose,
  'the process dies between prepare and commit': commitByNextProcess,
  'a writer on another copy of the sink': writerOnCopy,
  'cleanUp beside a live writer': cleanUpBesideLiveWriter,
  'a commit is repeated': repeatedCommits,
  'a commit runs twice at the same time': concurrentCommits,
  'a reader dies with data that no checkpoint holds': deadAttempt,
  'a new attempt uses the checkpoint ids of an old one': collision('two attempts of one reader', (_, owner) =>
    Promise.resolve([owner, { attempt: 1 }]),
  ),
  'a new epoch uses the checkpoint ids of an old one': collision('two epochs', async (script) => [
    await script.start(2),
    {},
  ]),
  'what was prepared is deleted before its commit': preparedIsGone,
};

import type { Subject } from './diagnosis.ts';
import { checkpointsThen, deathsOnAssignment, type Disturbance, enumeratorDeaths, recalls } from './disturbances.ts';
import type { History } from './history.ts';

/** About how many crashes a trial has at most. Resume points get the most: that is where connectors go wrong. */
const POINTS = { reader: 100, enumerator: 48, other: 24 };
const MOST_READERS = 16;

export interface Trial {
  readonly name: string;
  readonly subject: Subject;
  readonly parallelisms: readonly number[];
  readonly disturbance?: Disturbance;
}

export const FIRST_TRIAL: Trial = { name: 'one reader, undisturbed', subject: 'expected', parallelisms: [1] };

/** Each relies only on what those before it have shown to work, so that the first to fail names the fault. */
export function trialsAfter(first: History): Trial[] {
  const [records, splits] = [first.committed.length, first.assignedIds.size];
  const crowd = Math.min(Math.max(splits + 1, 4), MOST_READERS);
  const recovery = (name: string, parallelisms: number[], disturbance: Disturbance): Trial => ({
    name,
    subject: 'recovery',
    parallelisms,
    disturbance,
  });
  const enumeratorDies = (): Disturbance => enumeratorDeaths(splits, POINTS.enumerator);
  const paced = (): Disturbance => checkpointsThen('nothing', records, POINTS.other / 2);
  const replayTrials: Trial[] = [
    {
      name: 'the enumerator dies at each of its steps, between checkpoints, and replays',
      subject: 'replay',
      parallelisms: [2],
      disturbance: { ...paced(), ...enumeratorDies() },
    },
    {
      name: 'the enumerator dies at each of its steps, while readers return splits, and replays',
      subject: 'replay',
      parallelisms: [2],
      disturbance: { ...deathsOnAssignment(1, splits, POINTS.other / 2), ...enumeratorDies() },
    },
  ];
  const recallTrial = (name: string, parallelisms: number[], disturbance: Disturbance): Trial => ({
    name: `splits are recalled at each checkpoint${name}`,
    subject: 'recall',
    parallelisms,
    disturbance: { ...disturbance, ...recalls(POINTS.other) },
  });
  const recallTrials = [
    recallTrial('', [2], paced()),
    recallTrial(', and the process dies', [2, 3], checkpointsThen('process-dies', records, POINTS.other / 2)),
    ...(first.canReplay
      ? [recallTrial(', and the enumerator dies and replays', [2], { ...paced(), ...enumeratorDies() })]
      : []),
  ];
  return [
    { name: 'one reader, undisturbed, a second time', subject: 'repetition', parallelisms: [1] },
    ...[2, crowd].map((readers): Trial => {
      return { name: `${readers} readers, undisturbed`, subject: 'parallelism', parallelisms: [readers] };
    }),
    recovery(
      'one reader, which crashes after each checkpoint',
      [1],
      checkpointsThen('reader-dies', records, POINTS.reader),
    ),
    recovery(
      'one reader, which dies after each assignment, before any checkpoint has it',
      [1],
      deathsOnAssignment(1, splits, POINTS.other),
    ),
    recovery(
      '2 readers, which die twice after each assignment, before any checkpoint has it',
      [2],
      deathsOnAssignment(2, splits, POINTS.other / 2),
    ),
    recovery(
      '2 readers, which emit more after each checkpoint and then crash',
      [2],
      checkpointsThen('reader-emits-and-dies', records, POINTS.other),
    ),
    recovery(
      'the process dies after each checkpoint, and resumes with another number of readers',
      [2, 1, 3],
      checkpointsThen('process-dies', records, POINTS.other),
    ),
    recovery('the enumerator dies at each of its steps, and the job restarts', [2], {
      ...paced(),
      ...enumeratorDies(),
      hidesReplay: true,
    }),
    ...(first.canReplay ? replayTrials : []),
    ...(first.canRecall ? recallTrials : []),
    { name: 'a job that has read everything is run again', subject: 'rerun', parallelisms: [2, 3] },
  ];
}

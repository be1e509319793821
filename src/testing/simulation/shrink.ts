import { smallerClusters } from './cluster/set-up.ts';
import type { SourceSetUp, Trial } from './trial.ts';

const MOST_RUNS = 1500;
/** A smaller trial has other latencies, so the same fault may need another interleaving to show. */
const TIMINGS_TO_TRY = 12;

function* withoutOne<T>(items: readonly T[]): Generator<T[]> {
  for (let i = items.length - 1; i >= 0; i--) yield items.toSpliced(i, 1);
}

function* smallerSources(source: SourceSetUp): Generator<SourceSetUp> {
  for (const kept of withoutOne(source.splits)) {
    const ids = kept.map(({ id }) => id);
    yield {
      ...source,
      splits: kept.map((split) => ({ ...split, after: split.after.filter((id) => ids.includes(id)) })),
    };
  }
  for (const [i, split] of source.splits.entries()) {
    if (split.after.length > 0) yield { ...source, splits: source.splits.with(i, { ...split, after: [] }) };
    if (split.timestamps.length > 1) {
      yield { ...source, splits: source.splits.with(i, { ...split, timestamps: split.timestamps.slice(0, -1) }) };
    }
  }
  if (source.rateLimit) yield { ...source, rateLimit: null };
  if (source.isHybrid) {
    yield { ...source, isHybrid: false, splits: source.splits.map((split) => ({ ...split, isHistory: false })) };
  }
  if (source.kind !== 'bounded') {
    yield { ...source, kind: 'bounded', splits: source.splits.map((split) => ({ ...split, appearsAtMs: 0 })) };
  }
}

function* smallerTrials(trial: Trial): Generator<Trial> {
  const { faults, sources } = trial;
  if (trial.cluster) for (const cluster of smallerClusters(trial.cluster)) yield { ...trial, cluster };
  for (const [i, fault] of faults.entries()) {
    // The next fault keeps its place in the run.
    const next = faults[i + 1];
    const moved = next ? [{ ...next, afterSteps: fault.afterSteps + next.afterSteps }] : [];
    yield { ...trial, faults: faults.toSpliced(i, 2, ...moved) };
    if (fault.times > 1) yield { ...trial, faults: faults.with(i, { ...fault, times: 1 }) };
  }
  if (sources.length > 1) for (const kept of withoutOne(sources)) yield { ...trial, sources: kept };
  if (trial.parallelism > 1) {
    const parallelism = trial.parallelism - 1;
    const capped = faults.map((fault) => ({ ...fault, parallelism: Math.min(fault.parallelism, parallelism) }));
    yield { ...trial, parallelism, faults: capped };
  }
  for (const [i, source] of sources.entries()) {
    for (const smaller of smallerSources(source)) yield { ...trial, sources: sources.with(i, smaller) };
  }
  if (trial.eventTime) yield { ...trial, eventTime: null };
  if (trial.eventTime && trial.eventTime.maxDriftMs !== null)
    yield { ...trial, eventTime: { ...trial.eventTime, maxDriftMs: null } };
  // This only makes room: in a smaller job, a late fault would come after the end.
  for (const [i, fault] of faults.entries()) {
    if (fault.afterSteps > 0)
      yield { ...trial, faults: faults.with(i, { ...fault, afterSteps: Math.floor(fault.afterSteps * 0.7) }) };
  }
  if (trial.runsAgain) yield { ...trial, runsAgain: false };
}

/** Takes away faults, readers, splits and records for as long as the trial still fails. It is as repeatable as a run. */
export async function shrink(failing: Trial, stillFails: (trial: Trial) => Promise<boolean>): Promise<Trial> {
  let runsLeft = MOST_RUNS;
  async function firstSmaller(trial: Trial): Promise<Trial | undefined> {
    for (let timing = 0; timing < TIMINGS_TO_TRY; timing++) {
      for (const smaller of smallerTrials({ ...trial, timingSeed: trial.timingSeed + timing })) {
        if (runsLeft-- <= 0) return undefined;
        if (await stillFails(smaller)) return smaller;
      }
    }
    return undefined;
  }
  let smallest = failing;
  for (let next = await firstSmaller(smallest); next; next = await firstSmaller(smallest)) smallest = next;
  return smallest;
}

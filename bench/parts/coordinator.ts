import { execFileSync } from 'node:child_process';
import { type Finding, median, type PartSettings, ratios } from '../findings.ts';
import type { CoordinatorCosts } from '../programs/coordinator.ts';
import { program } from '../trial.ts';

const SPLITS_FOR_EACH_READER = 1000;
/** A round takes minutes. */
const MOST_ROUNDS = 3;

function costsWith(readers: number): CoordinatorCosts {
  const args = [...program('coordinator'), String(readers), String(readers * SPLITS_FOR_EACH_READER)];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' })) as CoordinatorCosts;
}

/** The work grows tenfold. Each limit allows a tenth more, since the splits' ids grow by a digit too. */
export function coordinatorCosts({ rounds }: PartSettings): Promise<Finding[]> {
  const runs = Array.from({ length: Math.min(rounds, MOST_ROUNDS) }, () => [1000, 100].map(costsWith));
  function growth(what: string, cost: keyof CoordinatorCosts, unit: string, limit: number): Finding {
    const [large = [], small = []] = [0, 1].map((size) => runs.map((run) => run[size]![cost]));
    const detail = `${median(large).toFixed(0)} ${unit} / ${median(small).toFixed(0)} ${unit}`;
    return {
      what: `${what}, 1,000 readers against 100`,
      values: ratios(large, small),
      unit: '×',
      target: ['at most', limit],
      detail,
    };
  }
  return Promise.resolve([
    growth('Time for a message', 'messageMicroseconds', 'µs', 1.1),
    growth('Time for a checkpoint', 'checkpointMs', 'ms', 11),
    growth('Size of a checkpoint', 'largestCheckpointBytes', 'bytes', 11),
  ]);
}

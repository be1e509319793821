import { type Finding, lineOf, median, ratios } from '../findings.ts';
import type { Run } from './runs.ts';
import type { Workload } from './workloads.ts';

/** Of each pair, Headwater's is the first. */
export interface Comparison {
  readonly workload: Workload;
  readonly runs: readonly [readonly Run[], readonly Run[]];
}

function both({ runs }: Comparison, figure: (run: Run) => number): [number[], number[]] {
  return [runs[0].map(figure), runs[1].map(figure)];
}

export function findingsOf(comparison: Comparison): [speed: Finding, memory: Finding] {
  const [ourSeconds, theirSeconds] = both(comparison, (run) => run.seconds);
  const memory = both(comparison, (run) => run.peakMegabytes);
  return [
    {
      what: "  our speed over Flink's",
      values: ratios(theirSeconds, ourSeconds),
      unit: '×',
      target: ['at least', 1.25],
    },
    { what: "  our peak memory over Flink's", values: ratios(...memory), unit: '×', target: ['at most', 0.5] },
  ];
}

export function summaryOf(comparison: Comparison): { workload: string; speedRatio: number; memoryRatio: number } {
  const [speed, memory] = findingsOf(comparison);
  return { workload: comparison.workload.name, speedRatio: median(speed.values), memoryRatio: median(memory.values) };
}

export function textOf(comparison: Comparison, recoverySeconds: readonly [number, number]): string {
  const { name, rows, bytes } = comparison.workload;
  const columns = (what: string, cells: string[]): string =>
    what.padEnd(50) + cells.map((cell) => cell.padStart(11)).join('');
  const row = (what: string, digits: number, figure: (run: Run) => number): string =>
    columns(
      `  ${what}`,
      both(comparison, figure).map((values) => median(values).toFixed(digits)),
    );
  return [
    columns(`${name}: ${rows} rows, ${Math.round(bytes / 1e6)} MB`, ['Headwater', 'Flink']),
    row('whole process, s', 2, (run) => run.seconds),
    row('steady rate, MB/s', 0, (run) => bytes / 1e6 / run.steadySeconds),
    row('steady rate, thousand rows/s', 0, (run) => rows / 1e3 / run.steadySeconds),
    row('peak memory, MB', 0, (run) => run.peakMegabytes),
    row('to the first committed record, s', 2, (run) => run.firstCommitSeconds),
    columns(
      '  to recover from a failed reader, s (one run)',
      recoverySeconds.map((seconds) => seconds.toFixed(2)),
    ),
    ...findingsOf(comparison).map(lineOf),
  ].join('\n');
}

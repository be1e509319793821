export interface PartSettings {
  /** Empty, and removed after the part. */
  readonly directory: string;
  readonly rows: number;
  /** The larger number of small files. */
  readonly files: number;
  readonly rounds: number;
}

export interface Finding {
  readonly what: string;
  /** One for each round. */
  readonly values: readonly number[];
  readonly unit: string;
  readonly target: readonly [bound: 'at least' | 'at most' | 'under', value: number];
  readonly detail?: string;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)]! + sorted[Math.floor(sorted.length / 2)]!) / 2;
}

export function ratios(above: readonly number[], below: readonly number[]): number[] {
  return above.map((value, round) => value / below[round]!);
}

export function timeRatio(what: string, above: number[], below: number[], target: Finding['target']): Finding {
  const detail = `${median(above).toFixed(2)} s / ${median(below).toFixed(2)} s`;
  return { what, values: ratios(above, below), unit: '×', target, detail };
}

/** Takes each measure once in every round, starting with another each time, so that drift favours none. */
export async function inTurn(rounds: number, measures: readonly (() => Promise<number>)[]): Promise<number[][]> {
  const values = measures.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (let step = 0; step < measures.length; step++) {
      const index = (round + step) % measures.length;
      values[index]!.push(await measures[index]!());
    }
  }
  return values;
}

export function meetsTarget({ values, target: [bound, limit] }: Finding): boolean {
  const value = median(values);
  return { 'at least': value >= limit, 'at most': value <= limit, under: value < limit }[bound];
}

export function lineOf(finding: Finding): string {
  const { what, values, unit, target, detail = '' } = finding;
  return [
    what.padEnd(50),
    `${median(values).toFixed(2)} ${unit}`.padStart(9),
    `(${Math.min(...values).toFixed(2)} to ${Math.max(...values).toFixed(2)})`.padEnd(18),
    `${target.join(' ')} ${unit}`.padEnd(15),
    (meetsTarget(finding) ? 'met' : 'MISSED').padEnd(6),
    detail,
  ]
    .join('  ')
    .trimEnd();
}

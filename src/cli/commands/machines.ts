import { machines } from '../../../machines/index.ts';
import { chartOf } from '../../charts/chart.ts';
import { toDot } from '../../charts/dot.ts';
import { toMermaid } from '../../charts/mermaid.ts';
import { toXStateJson } from '../../charts/xstate-json.ts';

const WRITERS = { mermaid: toMermaid, dot: toDot, json: toXStateJson };

export interface MachinesOptions {
  readonly format: keyof typeof WRITERS;
}

export function printMachines(name: string | undefined, { format }: MachinesOptions): void {
  const chosen = Object.values(machines).filter(({ id }) => id === (name ?? id));
  process.stdout.write(WRITERS[format](chosen.map(chartOf)));
}

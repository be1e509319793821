import { writeEvents } from '../event-files.ts';
import { type Finding, inTurn, type PartSettings } from '../findings.ts';
import { program, runTrial } from '../trial.ts';

export async function eventLoopDelay({ directory, rows, rounds }: PartSettings): Promise<Finding[]> {
  const input = await writeEvents(directory, 'jsonl', rows);
  const [delays] = await inTurn(rounds, [async () => (await runTrial(directory, program('embedded'), input)).printed]);
  return [
    { what: 'Event loop delay when embedded, 99th percentile', values: delays!, unit: 'ms', target: ['under', 20] },
  ];
}

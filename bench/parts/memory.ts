import { writeEvents } from '../event-files.ts';
import { type Finding, inTurn, type PartSettings, ratios } from '../findings.ts';
import { headwater, programUrl, runTrial } from '../trial.ts';

/** Peaks vary little, and the large input takes long. */
const MAX_ROUNDS = 3;
/** What counts as flat: the collector's timing alone moves the peak by about a tenth. */
const MAX_GROWTH = 1.2;

export async function peakMemory({ directory, rows, rounds }: PartSettings): Promise<Finding[]> {
  const inputs = [await writeEvents(directory, 'jsonl', rows), await writeEvents(directory, 'jsonl', 10 * rows)];
  const command = ['--import', programUrl('peak-memory').href, ...headwater(1)];
  const measures = inputs.map((input) => async () => (await runTrial(directory, command, input)).printed);
  const [small, large] = await inTurn(Math.min(rounds, MAX_ROUNDS), measures);
  return [
    { what: 'Peak memory, one thread', values: small!, unit: 'MB', target: ['under', 200] },
    { what: 'Peak memory at ten times the rows', values: large!, unit: 'MB', target: ['under', 200] },
    { what: 'Growth of the peak', values: ratios(large!, small!), unit: '×', target: ['at most', MAX_GROWTH] },
  ];
}

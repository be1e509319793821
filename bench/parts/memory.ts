import { writeEvents } from '../event-files.ts';
import { type Finding, inTurn, type PartSettings, ratios } from '../findings.ts';
import { headwater, programUrl, runTrial } from '../trial.ts';

/** Peaks vary little, and the large input takes long. */
const MAX_ROUNDS = 3;
/** What counts as flat: the collector's timing alone moves the peak by about a tenth. */
const MAX_GROWTH = 1.2;
/** V8 doubles its young generation, for the last time, after some seconds of any work. A short run ends before that. */
const GROWN_YOUNG_GENERATION = '--min-semi-space-size=16';

export async function peakMemory({ directory, rows, rounds }: PartSettings): Promise<Finding[]> {
  const [few, many] = [await writeEvents(directory, 'jsonl', rows), await writeEvents(directory, 'jsonl', 10 * rows)];
  const command = ['--import', programUrl('peak-memory').href, ...headwater(1)];
  const runs = [
    [command, few],
    [[GROWN_YOUNG_GENERATION, ...command], few],
    [command, many],
  ] as const;
  const measures = runs.map(
    ([flags, input]) =>
      async () =>
        (await runTrial(directory, flags, input)).printed,
  );
  const [small, grown, large] = await inTurn(Math.min(rounds, MAX_ROUNDS), measures);
  return [
    { what: 'Peak memory, one thread', values: small!, unit: 'MB', target: ['under', 200] },
    { what: 'Peak memory at ten times the rows', values: large!, unit: 'MB', target: ['under', 200] },
    {
      what: "Growth of the peak, but for V8's young generation",
      values: ratios(large!, grown!),
      unit: '×',
      target: ['at most', MAX_GROWTH],
    },
  ];
}

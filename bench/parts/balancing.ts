import { run } from 'headwater';
import { type Finding, inTurn, median, type PartSettings, ratios } from '../findings.ts';
import { programUrl } from '../trial.ts';

const RUN_MS = 20_000;

/** Millions of records committed in a second, from the start, so the time that it takes to notice the load counts. */
async function rateWith(assigner: string): Promise<number> {
  const startMs = performance.now();
  const { written } = await run(programUrl('skewed-job'), {
    params: { assigner },
    threads: 2,
    checkpointInterval: '1s',
    restart: { attempts: 0 },
    signal: AbortSignal.timeout(RUN_MS),
  });
  return written / (performance.now() - startMs) / 1000;
}

export async function balancing({ rounds }: PartSettings): Promise<Finding[]> {
  const [balanced, inTurns] = await inTurn(Math.min(rounds, 3), [
    () => rateWith('balanced'),
    () => rateWith('round-robin'),
  ]);
  return [
    {
      what: "Skewed splits, 'balanced' over 'round-robin'",
      values: ratios(balanced!, inTurns!),
      unit: '×',
      target: ['at least', 1.5],
      detail: `${median(balanced!).toFixed(2)} / ${median(inTurns!).toFixed(2)} million records a second`,
    },
  ];
}

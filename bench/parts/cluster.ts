import { randomUUID } from 'node:crypto';
import { writeEvents } from '../event-files.ts';
import { type Finding, inTurn, type PartSettings, timeRatio } from '../findings.ts';
import { launcherOf } from '../servers.ts';
import { headwater, runTrial } from '../trial.ts';

interface Launcher {
  startNatsCluster(): Promise<{ readonly url: string; stop(): Promise<void> }>;
}

/** A cluster is for long jobs. Making the streams takes a moment, which would be much of a short one. */
const TIMES_THE_ROWS = 10;

export async function clusterSpeed({ directory, rows, rounds }: PartSettings): Promise<Finding[]> {
  const input = await writeEvents(directory, 'jsonl', TIMES_THE_ROWS * rows);
  const nats = await (await launcherOf<Launcher>('nats')).startNatsCluster();
  const member = (): string[] => [...headwater(1), '--cluster', nats.url, '--name', randomUUID()];
  try {
    const [threads, members] = await inTurn(rounds, [
      async () => (await runTrial(directory, headwater(2), input)).seconds,
      async () => (await runTrial(directory, member(), input, 2)).seconds,
    ]);
    return [timeRatio('Two members of a cluster, against two threads', threads!, members!, ['at least', 0.85])];
  } finally {
    await nats.stop();
  }
}

// npm run example:partitions: kills a job that partitions by day, resumes it, and checks each day's rows and marker.
import type { ChildProcess } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DAYS, type Reading, writeSampleReadings } from './sample-readings.ts';
import { dataNamesIn, directory, figure, killWhen, linesIn, node, succeeds } from './trial-ground.ts';

const JITI = join(dirname(createRequire(import.meta.url).resolve('jiti/package.json')), 'lib/jiti-cli.mjs');
const JOB = fileURLToPath(new URL('daily-readings.ts', import.meta.url));
const MARKERS_BEFORE_KILL = 10;

const output = join(directory, 'by-day');

function startJob(readingsPerSecond: number): ChildProcess {
  console.log(`\n$ jiti examples/daily-readings.ts ${readingsPerSecond}`);
  return node(JITI, JOB, String(readingsPerSecond));
}

function markedFolders(): string[] {
  return dataNamesIn(output).filter((folder) => existsSync(join(output, folder, '_SUCCESS')));
}

/** A folder with a marker must hold all the readings of its day, once and in order. Gives how many there are. */
function checkMarkedFolders(readings: readonly Reading[]): number {
  let count = 0;
  for (const folder of markedFolders()) {
    const expected = readings.filter(({ time }) => folder === `date=${time.slice(0, 10)}`);
    const found = linesIn(join(output, folder));
    if (found.join('\n') !== expected.map((reading) => JSON.stringify(reading)).join('\n')) {
      throw new Error(`${folder} has _SUCCESS, but its ${found.length} rows are not that day's ${expected.length}.`);
    }
    count += found.length;
  }
  return count;
}

try {
  const readings = writeSampleReadings(join(directory, 'readings.csv'));
  console.log(`Wrote ${figure(readings.length)} hourly readings of ${DAYS} days to ${directory}`);

  await killWhen(startJob(300), () => markedFolders().length >= MARKERS_BEFORE_KILL);
  const daysBefore = markedFolders().length;
  if (daysBefore === DAYS) throw new Error('The job marked every day before it could be killed.');
  const rowsBefore = checkMarkedFolders(readings);
  console.log(
    `Killed with SIGKILL, with _SUCCESS in ${daysBefore} of ${DAYS} days, which have all their ${figure(rowsBefore)} rows.`,
  );

  await succeeds(startJob(10_000));
  const rows = checkMarkedFolders(readings);
  const [days, markers] = [dataNamesIn(output).length, markedFolders().length];
  console.log(
    `Expected ${figure(readings.length)} rows, found ${figure(rows)}, in ${days} days with ${markers} _SUCCESS markers.`,
  );
  if (rows !== readings.length || days !== DAYS || markers !== DAYS) throw new Error('The output is wrong.');
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}

import { writeFileSync } from 'node:fs';

export const DAYS = 31;
const SENSORS = ['attic', 'cellar', 'garden', 'kitchen'];
const HOUR_MS = 3_600_000;

export interface Reading {
  readonly time: string;
  readonly sensor: string;
  readonly celsius: string;
}

/** Writes a CSV file with each sensor's reading for each hour of May 2026, and gives its rows. */
export function writeSampleReadings(path: string): Reading[] {
  const readings: Reading[] = [];
  for (let hour = 0; hour < DAYS * 24; hour++) {
    for (const [index, sensor] of SENSORS.entries()) {
      // The garden reports an hour late, so its last reading of a day comes after the next day's first.
      const hourTaken = sensor === 'garden' ? hour - 1 : hour;
      if (hourTaken < 0) continue;
      const time = new Date(Date.UTC(2026, 4, 1) + hourTaken * HOUR_MS).toISOString();
      readings.push({ time, sensor, celsius: (14 + index + 6 * Math.sin((hourTaken * Math.PI) / 12)).toFixed(1) });
    }
  }
  const rows = readings.map(({ time, sensor, celsius }) => `${time},${sensor},${celsius}\n`);
  writeFileSync(path, `time,sensor,celsius\n${rows.join('')}`);
  return readings;
}

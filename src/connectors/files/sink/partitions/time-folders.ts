export type TimeUnit = 'hour' | 'day';

export const UNIT_MS: Readonly<Record<TimeUnit, number>> = { hour: 3_600_000, day: 86_400_000 };

const FIRST_MS = Date.parse('0000-01-01T00:00:00.000Z');
const LAST_MS = Date.parse('9999-12-31T23:59:59.999Z');
const TIME_FOLDER = /^date=(\d{4}-\d\d-\d\d)(?:\/hour=(\d\d))?$/;

export function hasFourDigitYear(timestamp: number): boolean {
  return timestamp >= FIRST_MS && timestamp <= LAST_MS;
}

export function timeFolder(unit: TimeUnit, startMs: number): string {
  const text = new Date(startMs).toISOString();
  const day = `date=${text.slice(0, 10)}`;
  return unit === 'day' ? day : `${day}/hour=${text.slice(11, 13)}`;
}

/** Undefined if it is not a time folder. */
export function lastMillisecondOf(folder: string): number | undefined {
  const match = TIME_FOLDER.exec(folder);
  if (!match) return undefined;
  const [, day, hour] = match;
  return Date.parse(`${day}T${hour ?? '00'}:00:00Z`) + UNIT_MS[hour === undefined ? 'day' : 'hour'] - 1;
}

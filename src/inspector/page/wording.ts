const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
/** Timestamps below it would be dates before 1973, so they are taken for plain numbers. */
const EARLIEST_DATE_MS = 1e11;
const LATEST_DATE_MS = 2.5e14;

export const whole = (count: number): string => WHOLE.format(count);
export const compact = (count: number): string => COMPACT.format(count);
export const counted = (count: number, noun: string): string => `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
/** Rounded down, so that 100% means all. */
export const percentage = (share: number): string => `${Math.floor(share * 100)}%`;

export function duration(ms: number): string {
  if (ms < 1000) return `${ms < 10 ? Number(ms.toFixed(1)) : Math.round(ms)} ms`;
  if (ms < 120_000) return `${Number((ms / 1000).toFixed(1))} s`;
  return ms < 7_200_000 ? `${Math.round(ms / 60_000)} min` : `${whole(ms / 3_600_000)} h`;
}

export function size(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

/** The viewer's time of day or, in a simulation, the time on its clock. */
export function moment(atMs: number): string {
  return atMs < EARLIEST_DATE_MS ? `${atMs.toFixed(1)} ms` : new Date(atMs).toTimeString().slice(0, 8);
}

/** In UTC. */
export function eventTime(ms: number): { day: string; time: string } {
  if (ms < EARLIEST_DATE_MS || ms > LATEST_DATE_MS) return { day: '', time: whole(ms) };
  const text = new Date(ms).toISOString();
  return { day: text.slice(0, 10), time: text.slice(11, 19) };
}

/** The end of a path says more than its start. */
export function shortId(id: string): string {
  return id.replace(/^([A-Za-z]:\\|\/|\w+:\/\/).*[/\\]/s, '');
}

/** `waitingForInput` and `waiting-for-input` as words. */
export function stateWords(name: string): string {
  return name.replace(/[A-Z]|-/g, (mark) => (mark === '-' ? ' ' : ` ${mark.toLowerCase()}`));
}

import { unsupported } from '../../bytes/content-errors.ts';
import { SECONDS_PER_DAY } from '../../table/value-forms.ts';

/** Java's names for fixed offsets, which are also how `Intl` writes an offset. */
const OFFSET_TEXT = /(?:^|\s)(?:GMT|UTC|Z)(?:([+\u2212-])(\d{1,2})(?::?(\d\d))?(?::(\d\d))?)?$/;
/** Just inside the range of a `Date`. No zone has rules that far out. */
const MAX_SECONDS = 8.6e12;
const MAX_CACHED_DAYS = 65_536;

/** Gives the seconds by which a zone's clocks are ahead of UTC, at an instant in seconds since the epoch. */
export type ZoneOffsets = (seconds: number) => number;

export function zoneOffsets(zone: string): ZoneOffsets {
  const fixed = parseOffset(zone);
  if (fixed !== undefined) return () => fixed;
  const format = formatOf(zone);
  const lookUp: ZoneOffsets = (seconds) =>
    parseOffset(format.format(Math.max(-MAX_SECONDS, Math.min(seconds, MAX_SECONDS)) * 1000))!;

  // A look-up takes microseconds, so it is made once for each midnight, and for each value only on a day of change.
  const cache = new Map<number, number>();
  function atMidnight(day: number): number {
    let offset = cache.get(day);
    if (offset === undefined) {
      if (cache.size === MAX_CACHED_DAYS) cache.clear();
      cache.set(day, (offset = lookUp(day * SECONDS_PER_DAY)));
    }
    return offset;
  }
  return (seconds) => {
    const day = Math.floor(seconds / SECONDS_PER_DAY);
    const offset = atMidnight(day);
    return offset === atMidnight(day + 1) ? offset : lookUp(seconds);
  };
}

function formatOf(timeZone: string): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch {
    const wayOut = 'Use a newer Node.js, or leave the column out with the columns option.';
    throw unsupported(`the writer's time zone, '${timeZone.slice(0, 100)}',`, wayOut);
  }
}

function parseOffset(text: string): number | undefined {
  const match = OFFSET_TEXT.exec(text);
  if (!match) return undefined;
  const [, sign = '+', hours = 0, minutes = 0, seconds = 0] = match;
  return (sign === '+' ? 1 : -1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

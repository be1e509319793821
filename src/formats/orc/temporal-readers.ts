import { damaged } from '../../bytes/content-errors.ts';
import type { ValueReader } from '../../table/row-batches.ts';
import { dateText, JULIAN, SECONDS_PER_DAY, timestampText, timeText } from '../../table/value-forms.ts';
import type { ColumnStreams } from './stripe-streams.ts';
import { zoneOffsets } from './zone-offsets.ts';

/** Timestamps count from the start of 2015, on the writer's clock. */
const BASE_SECONDS = Date.UTC(2015, 0, 1) / 1000;
/** 15 October 1582. */
const FIRST_GREGORIAN_DAY = -141_427;
const NANOS_PER_SECOND = 1e9;
const NANOS_PER_MILLISECOND = 1e6;
/** By the three low bits of a stored fraction, which say how many zeros were taken off its end. */
const FRACTION_FACTORS = [1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8];

export interface TimestampKind {
  readonly isInstant: boolean;
  readonly timeZone: string | undefined;
  readonly isJulianEarly: boolean;
}

export function dateReader(streams: ColumnStreams, isJulianEarly: boolean): ValueReader {
  const days = streams.integers('data', 'signed');
  return () => dayText(days.next(), isJulianEarly);
}

export function timestampReader(streams: ColumnStreams, kind: TimestampKind): ValueReader {
  const { isInstant, timeZone, isJulianEarly } = kind;
  const storedSeconds = streams.integers('data', 'signed');
  const fractions = streams.integers('secondary', 'unsigned');
  // The oldest files name no zone. Taking this machine's would let the same file give different rows.
  const offsetAt = zoneOffsets(isInstant || !timeZone ? 'UTC' : timeZone);
  const base = BASE_SECONDS - offsetAt(BASE_SECONDS - offsetAt(BASE_SECONDS));
  return () => {
    let seconds = storedSeconds.next() + base;
    const fraction = fractions.next();
    let nanos = Math.floor(fraction / 8) * FRACTION_FACTORS[fraction & 7]!;
    if (Math.abs(nanos) >= NANOS_PER_SECOND) throw damaged("a timestamp's fraction is more than a second");
    // Before 1970, writers round the milliseconds towards zero to get the seconds. Some then give a negative fraction.
    if (nanos < 0 || (seconds < 0 && nanos >= NANOS_PER_MILLISECOND)) seconds--;
    if (nanos < 0) nanos += NANOS_PER_SECOND;
    seconds += offsetAt(seconds);
    const days = Math.floor(seconds / SECONDS_PER_DAY);
    const time = timeText((seconds - days * SECONDS_PER_DAY) * NANOS_PER_SECOND + nanos, 9);
    return timestampText(dayText(days, isJulianEarly), time, isInstant);
  };
}

function dayText(days: number, isJulianEarly: boolean): string {
  return isJulianEarly && days < FIRST_GREGORIAN_DAY ? dateText(days, JULIAN) : dateText(days);
}

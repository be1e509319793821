// How the types that JavaScript lacks appear in a record. Both formats go through here, and so agree.
import { isUtf8 } from 'node:buffer';
import { ContentError, damaged } from '../bytes/content-errors.ts';

export const SECONDS_PER_DAY = 86_400;
/** More than any writer allows. It keeps a damaged scale or length from making a huge number. */
export const MAX_DECIMAL_DIGITS = 1000;

/** A calendar repeats itself after a cycle. `firstDay` is its 1 January 1970, in days since the epoch. */
export interface Calendar {
  readonly cycleDays: number;
  readonly cycleYears: number;
  readonly firstDay: number;
}

const GREGORIAN: Calendar = { cycleDays: 146_097, cycleYears: 400, firstDay: 0 };
export const JULIAN: Calendar = { cycleDays: 1461, cycleYears: 4, firstDay: 13 };

const TWO_DIGITS = Array.from({ length: 60 }, (_, value) => String(value).padStart(2, '0'));

let lastDate = { days: NaN, calendar: GREGORIAN, text: '' };

/** ISO 8601. Whole cycles are counted apart, since a file may hold years that a `Date` cannot. */
export function dateText(days: number, calendar: Calendar = GREGORIAN): string {
  if (days === lastDate.days && calendar === lastDate.calendar) return lastDate.text;
  const cycles = Math.floor((days - calendar.firstDay) / calendar.cycleDays);
  const date = new Date((days - calendar.firstDay - cycles * calendar.cycleDays) * SECONDS_PER_DAY * 1000);
  const year = date.getUTCFullYear() + cycles * calendar.cycleYears;
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  const yearText = sign + String(Math.abs(year)).padStart(sign ? 6 : 4, '0');
  lastDate = {
    days,
    calendar,
    text: `${yearText}-${TWO_DIGITS[date.getUTCMonth() + 1]}-${TWO_DIGITS[date.getUTCDate()]}`,
  };
  return lastDate.text;
}

/** `ticks` are since midnight, and each is a second divided by ten to the power of `digits`. */
export function timeText(ticks: number, digits: number): string {
  const ticksPerSecond = digits === 3 ? 1e3 : digits === 6 ? 1e6 : 1e9;
  const fraction = ticks % ticksPerSecond;
  const seconds = (ticks - fraction) / ticksPerSecond;
  // Some databases have a 24:00:00.
  if (!(ticks >= 0 && seconds <= SECONDS_PER_DAY)) throw damaged('a time lies outside the day');
  const clock = `${TWO_DIGITS[(seconds / 3600) | 0]}:${TWO_DIGITS[((seconds / 60) | 0) % 60]}:${TWO_DIGITS[seconds % 60]}`;
  return `${clock}.${String(fraction).padStart(digits, '0')}`;
}

/** Only an instant ends in `Z`. Any other timestamp is what a clock on the wall showed, in no stated zone. */
export function timestampText(date: string, time: string, isInstant: boolean): string {
  return isInstant ? `${date}T${time}Z` : `${date}T${time}`;
}

export function decimalText(unscaled: bigint | number, scale: number): string {
  if (!(Math.abs(scale) <= MAX_DECIMAL_DIGITS)) throw damaged(`a decimal has a scale of ${scale}`);
  if (scale <= 0) return String(scale === 0 ? unscaled : BigInt(unscaled) * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

export type FromBytes = (bytes: Buffer, start: number, end: number) => unknown;

export function textOf(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) {
    const wayOut = 'Write the column as binary, or leave it out with the columns option.';
    throw new ContentError('INPUT_DAMAGED', 'a string is not valid UTF-8', wayOut);
  }
  return text;
}

/** A copy, so that a record neither keeps a whole block alive nor shares its bytes with another. */
export function bytesOf(bytes: Buffer, start: number, end: number): Uint8Array {
  const copy = new Uint8Array(end - start);
  bytes.copy(copy, 0, start, end);
  return copy;
}

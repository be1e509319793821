import { invalidOption } from './errors.ts';

/** Milliseconds, or text such as `'500ms'`, `'5s'`, `'2m'`, `'1h'` or `'1d'`. */
export type Duration = number | string;

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export function toMilliseconds(optionName: string, duration: Duration): number {
  const match = typeof duration === 'string' ? /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)?$/.exec(duration.trim()) : null;
  const ms = match ? Number(match[1]) * UNIT_MS[(match[2] ?? 'ms') as keyof typeof UNIT_MS] : duration;
  if (typeof ms === 'number' && ms >= 0) return ms;
  throw invalidOption(
    `${optionName} is '${duration}', which is not a duration. Give milliseconds, or text such as '500ms', '5s' or '2m'.`,
  );
}

/** For periods and timeouts, where zero would spin or never succeed. */
export function toPositiveMilliseconds(optionName: string, duration: Duration): number {
  const ms = toMilliseconds(optionName, duration);
  if (ms === 0) throw invalidOption(`${optionName} must be longer than zero, such as '500ms' or '5s'.`);
  return ms;
}

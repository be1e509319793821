export interface RateLimit {
  readonly per: 'second' | 'checkpoint';
  readonly records: number;
}

/** A source's permits, one for each record. Readers ask when they have none, and return what they cannot use. */
export interface PermitBank {
  readonly limit: RateLimit;
  /** Negative while a batch that was too large is being paid off. */
  balance: number;
  /** Subtasks, in the order in which they asked. */
  waiting: number[];
  /** Under a limit for each checkpoint, it rises with each barrier; permits of an earlier one are void. */
  period: number;
}

const SHORTEST_TICK_MS = 20;

export function tickMsOf({ records }: RateLimit): number {
  return Math.max(SHORTEST_TICK_MS, Math.ceil(1000 / records));
}

/** What one tick or one checkpoint adds. */
export function instalmentOf(limit: RateLimit): number {
  return limit.per === 'second' ? (limit.records * tickMsOf(limit)) / 1000 : limit.records;
}

/** Room for a tick that comes late, but not for a burst after a quiet spell. */
export function capacityOf(limit: RateLimit): number {
  return instalmentOf(limit) * (limit.per === 'second' ? 2 : 1);
}

/** The most that one reader is given at a time, so that the first to ask does not take everything. */
export function largestGrantOf(limit: RateLimit, parallelism: number): number {
  return Math.ceil(Math.floor(instalmentOf(limit)) / parallelism) || 1;
}

export function openBank(limit: RateLimit): PermitBank {
  return { limit, balance: instalmentOf(limit), waiting: [], period: 0 };
}

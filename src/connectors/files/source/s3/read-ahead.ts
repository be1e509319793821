/** Large enough that a request's delay is small beside its transfer. */
export const SEGMENT_BYTES = 4 * 1024 * 1024;
export const AHEAD_BYTES = 3 * SEGMENT_BYTES;
/** A compressed file is read twice, and up to this size the second time costs no request. */
const MAX_KEPT_BYTES = 4 * SEGMENT_BYTES;

interface Segment {
  readonly start: number;
  readonly end: number;
  readonly bytes: Promise<Buffer>;
}

/** Serves many small reads that go forward from a few large requests, which run side by side and ahead of them. */
export class ReadAhead {
  readonly #size: number;
  readonly #fetch: (start: number, end: number) => Promise<Buffer>;
  /** Each starts where the one before it ends. */
  #segments: Segment[];

  constructor(size: number, head: Buffer, fetch: (start: number, end: number) => Promise<Buffer>) {
    this.#size = size;
    this.#fetch = fetch;
    this.#segments = [{ start: 0, end: head.length, bytes: Promise.resolve(head) }];
  }

  /** `until` is where the reads after this one will end. Without it, no more is fetched than is asked for. */
  async read(start: number, length: number, until?: number): Promise<Buffer> {
    const end = Math.min(start + length, this.#size);
    if (start >= end) return Buffer.alloc(0);
    if (until !== undefined) this.#fetchAhead(start, end, Math.min(Math.max(end, until), this.#size));
    const needed = this.#segments.filter((segment) => segment.start < end && segment.end > start);
    if (needed.length === 0 || needed[0]!.start > start || needed.at(-1)!.end < end) return this.#fetch(start, end);
    const pieces = await Promise.all(
      needed.map(async ({ start: offset, bytes }) => (await bytes).subarray(Math.max(0, start - offset), end - offset)),
    );
    return pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces);
  }

  #fetchAhead(start: number, end: number, until: number): void {
    if (start < this.#segments[0]!.start || start > this.#segments.at(-1)!.end) this.#segments = [];
    let next = this.#segments.at(-1)?.end ?? start;
    while (next < Math.min(end + AHEAD_BYTES, until)) {
      const segmentEnd = Math.min(next + SEGMENT_BYTES, until);
      const bytes = this.#fetch(next, segmentEnd);
      // Its failure is for the read that comes to it, if one does.
      bytes.catch(() => undefined);
      this.#segments.push({ start: next, end: segmentEnd, bytes });
      next = segmentEnd;
    }
    if (this.#size > MAX_KEPT_BYTES) this.#segments = this.#segments.filter((segment) => segment.end > start);
  }
}

/** A NATS server drops a subscriber for which more than this waits, unless it is configured otherwise. */
export const LARGEST_NOTICE_BYTES = 64 * 1024 * 1024;

export interface Part {
  /** Counts the sender's notices. */
  readonly notice: number;
  readonly index: number;
  readonly count: number;
  readonly bytes: Uint8Array;
}

export function partsOf(notice: number, bytes: Uint8Array, partBytes: number): Part[] {
  const count = Math.max(1, Math.ceil(bytes.length / partBytes));
  return Array.from({ length: count }, (_, index) => {
    return { notice, index, count, bytes: bytes.subarray(index * partBytes, (index + 1) * partBytes) };
  });
}

/** Puts each sender's notices together again. One that lacks a part is lost as a whole, as a small one might be. */
export class Assembly {
  readonly #begun = new Map<string, Part[]>();

  add(sender: string, part: Part): Uint8Array | undefined {
    const parts = part.index === 0 ? [] : (this.#begun.get(sender) ?? []);
    this.#begun.delete(sender);
    if (parts.length !== part.index || (parts[0] ?? part).notice !== part.notice) return undefined;
    parts.push(part);
    if (parts.length === part.count)
      return part.count === 1 ? part.bytes : Buffer.concat(parts.map(({ bytes }) => bytes));
    this.#begun.set(sender, parts);
    return undefined;
  }
}

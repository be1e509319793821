/** One connection alone is far slower than the network. */
export const MAX_PARTS_UNDER_WAY = 4;

/** Bounds the whole parts that one writer is sending, over all its files. */
export class PartQueue {
  readonly #underWay = new Set<Promise<void>>();

  /** Resolves once `send` has begun. What `send` returns must not reject. */
  async begin(send: () => Promise<void>): Promise<void> {
    while (this.#underWay.size >= MAX_PARTS_UNDER_WAY) await Promise.race(this.#underWay);
    const sending = send().then(() => void this.#underWay.delete(sending));
    this.#underWay.add(sending);
  }
}

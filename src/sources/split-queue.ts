import type { Split } from '../../actors/contracts/source.ts';

/** Splits in order, where taking the first or any other costs the same however many there are. */
export class SplitQueue<S extends Split> {
  /** Boxed, so that a split that is taken and comes back is told from its old place in the arrays. */
  readonly #places = new Map<string, { readonly split: S }>();
  /** In reverse: its last is the queue's first. */
  #front: { readonly split: S }[] = [];
  #back: { readonly split: S }[] = [];

  get size(): number {
    return this.#places.size;
  }

  has(id: string): boolean {
    return this.#places.has(id);
  }

  push(split: S): void {
    this.#back.push(this.#box(split));
  }

  unshift(split: S): void {
    this.#front.push(this.#box(split));
  }

  delete(id: string): S | undefined {
    const split = this.#places.get(id)?.split;
    this.#places.delete(id);
    if (this.#front.length + this.#back.length > 2 * this.#places.size + 16) {
      this.#front = this.#live().reverse();
      this.#back = [];
    }
    return split;
  }

  first(): S | undefined {
    while (this.#places.size > 0) {
      if (this.#front.length === 0) [this.#front, this.#back] = [this.#back.reverse(), []];
      const place = this.#front.at(-1)!;
      if (this.#places.get(place.split.id) === place) return place.split;
      this.#front.pop();
    }
    return undefined;
  }

  toArray(): S[] {
    return this.#live().map(({ split }) => split);
  }

  #live(): { readonly split: S }[] {
    return [...this.#front.toReversed(), ...this.#back].filter((place) => this.#places.get(place.split.id) === place);
  }

  #box(split: S): { readonly split: S } {
    const place = { split };
    this.#places.set(split.id, place);
    return place;
  }
}

import type { Split } from '../../actors/contracts/source.ts';

/** Holds splits back until every split in their `after` is finished. */
export class Lineage<S extends Split> {
  readonly #blocked = new Map<string, { readonly split: S; readonly awaited: Set<string> }>();
  readonly #children = new Map<string, string[]>();

  get size(): number {
    return this.#blocked.size;
  }

  /** Returns false, and keeps nothing, if the split need not wait. */
  holdBack(split: S, isFinished: (id: string) => boolean): boolean {
    if (!split.after) return false;
    const awaited = new Set(split.after.filter((parent) => !isFinished(parent)));
    if (awaited.size === 0) return false;
    this.#blocked.set(split.id, { split, awaited });
    for (const parent of awaited) {
      if (!this.#children.get(parent)?.push(split.id)) this.#children.set(parent, [split.id]);
    }
    return true;
  }

  /** The splits that waited for nothing but this one. */
  release(parent: string): S[] {
    const children = this.#children.get(parent) ?? [];
    this.#children.delete(parent);
    return children.flatMap((id) => {
      const { split, awaited } = this.#blocked.get(id)!;
      awaited.delete(parent);
      return awaited.size === 0 && this.#blocked.delete(id) ? [split] : [];
    });
  }

  blocked(): S[] {
    return [...this.#blocked.values()].map(({ split }) => split);
  }

  /** Why the blocked splits can never start, given that no other split is left. */
  explainDeadlock(): string {
    const waits = [...this.#blocked].flatMap(([id, { awaited }]) => [...awaited].map((parent) => ({ id, parent })));
    const orphan = waits.find(({ parent }) => !this.#blocked.has(parent));
    const { id, parent } = orphan ?? waits[0]!;
    const why = orphan ? 'which was never discovered' : 'and the waiting goes round in a circle';
    return `Split '${id}' waits for '${parent}', ${why}. Mend its 'after'.`;
  }
}

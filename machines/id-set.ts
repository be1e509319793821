const DEPTH = 3;
const BITS = 5;

/** Branches down to `DEPTH`, and ids below that. */
type Node = readonly (Node | string | undefined)[];

/** FNV-1a. The hash assigner places splits by it, so it must never change. */
export function hashOfId(id: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < id.length; i++) hash = Math.imul(hash ^ id.charCodeAt(i), 0x01000193);
  return (hash ^ (hash >>> 16)) >>> 0;
}

function branchAt(hash: number, depth: number): number {
  return (hash >>> (depth * BITS)) & ((1 << BITS) - 1);
}

function withLeaf(node: Node, hash: number, depth: number, change: (ids: Node) => Node): Node {
  if (depth === DEPTH) return change(node);
  const branch = branchAt(hash, depth);
  const copy = node.slice();
  copy[branch] = withLeaf((node[branch] ?? []) as Node, hash, depth + 1, change);
  return copy;
}

/** An immutable set of split ids whose changes copy only a few short arrays. A class, so that immer passes it by. */
export class IdSet {
  readonly size: number;
  readonly #root: Node;

  constructor(root: Node = [], size = 0) {
    this.#root = root;
    this.size = size;
  }

  has(id: string): boolean {
    const hash = hashOfId(id);
    let node: Node | undefined = this.#root;
    for (let depth = 0; node && depth < DEPTH; depth++) node = node[branchAt(hash, depth)] as Node | undefined;
    return node?.includes(id) ?? false;
  }

  with(ids: readonly string[]): IdSet {
    return ids.reduce<IdSet>((set, id) => (set.has(id) ? set : set.#change(id, 1, (leaf) => [...leaf, id])), this);
  }

  without(ids: readonly string[]): IdSet {
    return ids.reduce<IdSet>(
      (set, id) => (set.has(id) ? set.#change(id, -1, (leaf) => leaf.filter((other) => other !== id)) : set),
      this,
    );
  }

  toJSON(): string[] {
    return ((this.#root as unknown[]).flat(DEPTH).filter((id) => id !== undefined) as string[]).sort();
  }

  #change(id: string, growth: number, change: (ids: Node) => Node): IdSet {
    return new IdSet(withLeaf(this.#root, hashOfId(id), 0, change), this.size + growth);
  }
}

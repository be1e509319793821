/** The `count` items that rank lowest, in order, without sorting what may be 100,000 splits. Ties keep their order. */
export function least<T>(items: Iterable<T>, count: number, rankOf: (item: T) => number): T[] {
  const kept: { item: T; rank: number }[] = [];
  for (const item of items) {
    const rank = rankOf(item);
    if (kept.length === count && rank >= kept[count - 1]!.rank) continue;
    kept.splice(kept.findLastIndex((other) => other.rank <= rank) + 1, 0, { item, rank });
    if (kept.length > count) kept.pop();
  }
  return kept.map(({ item }) => item);
}

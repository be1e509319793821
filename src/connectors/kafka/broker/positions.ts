import type { Cluster, PartitionInfo } from './cluster.ts';
import type { Position } from '../kafka-settings.ts';

/**
 * The offsets of a position, by split id.
 * @param otherwise For the partitions that given or committed offsets leave out. Without it they get none.
 */
export async function resolvePosition(
  cluster: Cluster,
  partitions: readonly PartitionInfo[],
  position: Position,
  otherwise: 'earliest' | 'latest' | undefined,
): Promise<ReadonlyMap<string, number>> {
  if (position.at === 'earliest' || position.at === 'latest') return cluster.listOffsets(partitions, position.at);
  if (position.at === 'timestamp') {
    // The end first: a message that arrives between the two questions must not fall before it.
    const ends = await cluster.listOffsets(partitions, 'latest');
    return new Map([...ends, ...(await cluster.listOffsets(partitions, position.timestamp))]);
  }
  const known = position.at === 'offsets' ? position.bySplitId : await cluster.committedOffsets(partitions);
  const rest = partitions.filter(({ id }) => !known.has(id));
  return otherwise ? new Map([...known, ...(await cluster.listOffsets(rest, otherwise))]) : known;
}

import { FatalError } from '../../../../actors/contracts/errors.ts';
import type { Cluster, PartitionInfo } from '../broker/cluster.ts';
import type { KafkaSettings } from '../kafka-settings.ts';
import { type KafkaSplit, nameOf } from '../kafka-split.ts';

/** What a fetch said that casts doubt on a split's offset. */
export type Doubt = 'out-of-range' | { readonly divergesAt: number };

interface Loss {
  readonly code: string;
  readonly problem: string;
  /** The first offset that was not read. Default: the partition's earliest. */
  readonly firstUnread?: number;
  /** The offsets are no longer those of the messages that the stop was chosen by. */
  readonly voidsStop: boolean;
}

async function findLoss(
  cluster: Cluster,
  { offset, stop = Infinity, topicId }: KafkaSplit,
  info: PartitionInfo,
  doubt: Doubt | undefined,
): Promise<Loss | undefined> {
  if (topicId && info.topicId && topicId !== info.topicId) {
    const problem = `the topic was deleted and made again, or this is another cluster, so offset ${offset} has lost its meaning`;
    return { code: 'KAFKA_TOPIC_RECREATED', problem, voidsStop: true };
  }
  // A replica that was copied from a compacted log may lack the epoch, though nothing was cut.
  if (typeof doubt === 'object' && doubt.divergesAt < offset) {
    const problem = `the broker has lost the messages from offset ${doubt.divergesAt} on, which were read up to offset ${offset}, and has other ones in their place or none`;
    return { code: 'KAFKA_LOG_TRUNCATED', problem, firstUnread: doubt.divergesAt, voidsStop: true };
  }
  // A split that is past its stop is never fetched, so no broker would notice that its log has shrunk.
  if (!doubt && offset <= stop) return undefined;
  const earliest = (await cluster.listOffsets([info], 'earliest')).get(info.id)!;
  if (offset < Math.min(earliest, stop)) {
    const problem = `offset ${offset} has expired or was deleted, and the earliest is now ${earliest}`;
    return { code: 'KAFKA_OFFSET_EXPIRED', problem, voidsStop: false };
  }
  const end = (await cluster.listOffsets([info], 'latest-uncommitted')).get(info.id)!;
  if (offset <= end) return undefined;
  const problem = `offset ${offset} is past the end, which is ${end}: it was never there, or the topic was made again`;
  return { code: 'KAFKA_OFFSET_OUT_OF_RANGE', problem, voidsStop: true };
}

/** The split itself if it can go on from its offset. If not, it is moved as `reset` says, or the job fails. */
export async function checkedOffset(
  { cluster, settings, warn }: { cluster: Cluster; settings: KafkaSettings; warn: (message: string) => void },
  split: KafkaSplit,
  info: PartitionInfo,
  doubt: Doubt | undefined,
): Promise<KafkaSplit> {
  const loss = await findLoss(cluster, split, info, doubt);
  if (!loss) return doubt ? { ...split, leaderEpoch: undefined } : split;
  const { reset } = settings;
  const what = `Kafka, ${nameOf(split)}: ${loss.problem}.`;
  if (!reset) {
    const wayOut = "To go on without what is lost, set reset to 'earliest' or 'latest'; or start with a fresh state.";
    throw new FatalError(`${what} ${wayOut}`, { code: loss.code });
  }
  const offset =
    (reset === 'earliest' ? loss.firstUnread : undefined) ?? (await cluster.listOffsets([info], reset)).get(info.id)!;
  warn(`${what} Going on from offset ${offset}, as reset is '${reset}'.`);
  const stop = loss.voidsStop ? undefined : split.stop;
  return { ...split, topicId: info.topicId, offset: Math.min(offset, stop ?? Infinity), leaderEpoch: undefined, stop };
}

export function partitionGone(split: KafkaSplit): FatalError {
  return new FatalError(
    `Kafka no longer has ${nameOf(split)}, which was read up to offset ${split.offset}. To go on without it, take it out of topics, or set reset.`,
    { code: 'KAFKA_TOPIC_MISSING' },
  );
}

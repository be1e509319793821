import type { Source } from '../../../actors/contracts/source.ts';
import { type DiscoveryState, discoveringEnumerators } from '../../sources/discovering-enumerator.ts';
import { jsonSerializer } from '../../sources/json-serializer.ts';
import { KinesisReader } from './kinesis-reader.ts';
import { checkedSettings, type KinesisRecord, type KinesisSourceOptions } from './options.ts';
import { type Listing, ShardCatalog, type ShardMemory } from './shard-catalog.ts';
import type { ShardSplit } from './shard-split.ts';

/** How soon after a shard's end is committed its children are looked for. */
const DISCOVERY_TICK_MS = 500;

/** The records of a Kinesis data stream. A split is a shard, and starts once its parents are committed to their end. */
export function kinesisSource<T = KinesisRecord>(options: KinesisSourceOptions<T>): Source<T> {
  const settings = checkedSettings(options);
  const { deserialize = (record) => record as T } = options;
  const { isBounded, discoverEveryMs } = settings;
  const source: Source<T, ShardSplit, DiscoveryState<ShardSplit, ShardMemory | undefined>> = {
    boundedness: isBounded ? 'bounded' : 'unbounded',
    ...discoveringEnumerators<ShardSplit, Listing, ShardMemory | undefined>({
      createCatalog: (memory, context) => new ShardCatalog(settings, memory, context),
      kind: 'kinesisSource',
      assigner: settings.assigner,
      unbounded: !isBounded,
      discoverEveryMs: isBounded ? undefined : Math.min(discoverEveryMs, DISCOVERY_TICK_MS),
    }),
    createReader: (context) => new KinesisReader(settings, deserialize, context),
    splitSerializer: jsonSerializer(),
    enumeratorSerializer: jsonSerializer(),
  };
  return source;
}

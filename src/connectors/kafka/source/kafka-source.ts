import type { Source } from '../../../../actors/contracts/source.ts';
import { discoveringEnumerators } from '../../../sources/discovering-enumerator.ts';
import type { KafkaMessage, KafkaSourceOptions } from '../kafka-options.ts';
import { settingsOf } from '../kafka-settings.ts';
import { type KafkaSplit, splitSerializer } from '../kafka-split.ts';
import { PartitionCatalog, type PartitionMemory } from './partition-catalog.ts';
import { KafkaReader } from '../reading/kafka-reader.ts';

/** Reads Kafka's partitions directly, each as a split, without joining a consumer group. */
export function kafkaSource<T = KafkaMessage>(options: KafkaSourceOptions<T>): Source<T> {
  const settings = settingsOf(options);
  const source: Source<T, KafkaSplit> = {
    boundedness: settings.stop ? 'bounded' : 'unbounded',
    splitSerializer,
    ...discoveringEnumerators<KafkaSplit, KafkaSplit[], PartitionMemory>({
      createCatalog: (memory, context) => new PartitionCatalog(settings, memory, (message) => context.warn(message)),
      kind: 'kafkaSource',
      assigner: settings.assigner,
      unbounded: !settings.stop,
      discoverEveryMs: settings.discoverEveryMs,
    }),
    createReader: (context) => new KafkaReader(settings, context),
  };
  return source;
}

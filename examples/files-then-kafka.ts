// headwater run examples/files-then-kafka.ts: reads the files in archive/, then follows the topic `readings`.
// The archive holds every reading up to its last `at`, and a message's timestamp is its reading's `at`.
import { from, hybrid } from 'headwater';
import { fileSink, fileSource } from 'headwater/files';
import { kafkaSource } from 'headwater/kafka';

interface Reading {
  readonly id: number;
  readonly at: number;
}

const archiveThenLive = hybrid<Reading>(fileSource('archive/'), ({ maxTimestamp: archivedUpTo = -1 }) =>
  kafkaSource({
    brokers: process.env.KAFKA ?? '127.0.0.1:9092',
    topics: 'readings',
    // No gap: each partition starts at its first message that the archive lacks.
    start: { timestamp: archivedUpTo + 1 },
    // No overlap: older messages may follow that one, and those are in the archive.
    deserialize: ({ timestamp, value }) =>
      value && timestamp > archivedUpTo ? (JSON.parse(value.toString()) as Reading) : undefined,
  }),
);

export default from(archiveThenLive, { watermarks: { timestamp: ({ at }) => at } }).to(fileSink('readings/'));

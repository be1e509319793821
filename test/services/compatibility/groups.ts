import { startKafka } from '../../servers/kafka.ts';
import { KAFKA_CASES } from './cases/kafka.ts';
import { NATS, NATS_WITH_SMALL_MESSAGES } from './cases/nats.ts';
import { S3_GROUP } from './cases/s3.ts';

export const GROUPS = {
  NATS,
  'NATS with small messages': NATS_WITH_SMALL_MESSAGES,
  S3: S3_GROUP,
  Kafka: { cases: KAFKA_CASES, startServer: startKafka },
};

export { kafkaSource } from './kafka-source.ts';
export type { KafkaMessage, KafkaSourceOptions } from './kafka-options.ts';

export { jsonDecoder } from '../files/formats/json-decoder.ts';
export { kafkaSource } from './kafka-source.ts';
export type { KafkaMessage, KafkaSourceOptions } from './kafka-options.ts';

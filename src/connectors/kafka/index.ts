export { jsonDecoder } from '../../formats/json/json-decoder.ts';
export { kafkaSource } from './source/kafka-source.ts';
export type { KafkaMessage, KafkaSourceOptions } from './kafka-options.ts';

export { jsonDecoder } from '../../formats/json/json-decoder.ts';
export { kinesisSource } from './kinesis-source.ts';
export type { KinesisRecord, KinesisSourceOptions } from './options.ts';

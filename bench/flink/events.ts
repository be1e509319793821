import { from, type Stream } from 'headwater';
import { fileSource } from 'headwater/files';
import type { InputEvent } from '../programs/event-work.ts';

/** The stream that the environment names. A job over files does not load the Kafka connector. */
export async function events(): Promise<Stream<InputEvent>> {
  const input = process.env.BENCH_INPUT!;
  if (process.env.BENCH_WORKLOAD !== 'kafka') return from(fileSource<InputEvent>(input));
  const { jsonDecoder, kafkaSource } = await import('headwater/kafka');
  const [brokers = '', topics = ''] = input.split('/');
  const decode = jsonDecoder<InputEvent>();
  return from(kafkaSource({ brokers, topics, stop: 'latest', deserialize: ({ value }) => decode(value!) }));
}

import { from, run } from 'headwater';
import { fileSink } from 'headwater/files';
import { type KafkaMessage, kafkaSource } from 'headwater/kafka';
import { type InputEvent, isKept, reshape } from './event-work.ts';

const [brokers = '', topics = ''] = process.env.BENCH_INPUT!.split('/');
const deserialize = ({ value }: KafkaMessage): InputEvent => JSON.parse(value!.toString()) as InputEvent;

const job = from(kafkaSource({ brokers, topics, stop: 'latest', group: `job-${process.pid}`, deserialize }))
  .filter(isKept)
  .map(reshape)
  .to(fileSink('out'));
await run(job, { state: 'state', checkpointInterval: '1s' });

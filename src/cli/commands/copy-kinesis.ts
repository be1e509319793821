import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { Source } from '../../../actors/contracts/source.ts';
import { kinesisSource } from '../../connectors/kinesis/kinesis-source.ts';
import { kinesisStream } from './copy-addresses.ts';
import type { CopyParams } from './copy-job.ts';
import { valueDecoder } from './copy-messages.ts';

export function kinesisInput(params: CopyParams): Source<unknown> {
  const { watch } = params;
  const { start, reset, assigner, envelope } = params.messages;
  if (start === 'committed') throw invalidOption('--start committed is for Kafka. Give earliest, latest or a time.');
  if (reset === 'latest') throw invalidOption('--reset latest is for Kafka. Give --reset earliest.');
  const decode = valueDecoder(params);
  return kinesisSource({
    stream: kinesisStream(params.from),
    start,
    reset,
    assigner,
    stop: watch === undefined ? 'latest' : undefined,
    discoverEvery: watch === true ? undefined : watch,
    deserialize({ data, partitionKey: key, shardId: shard, sequenceNumber: sequence, subSequenceNumber, timestamp }) {
      const value = decode(data);
      if (!envelope) return value;
      // Names in lower case, which columns have unless they are quoted.
      return { key, value, shard, sequence, subsequence: subSequenceNumber, timestamp: new Date(timestamp) };
    },
  });
}

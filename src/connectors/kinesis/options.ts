import { type Duration, toPositiveMilliseconds } from '../../../actors/contracts/duration.ts';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import { checkChoice, checkFunction, checkOptionNames } from '../../../actors/contracts/options.ts';

export interface KinesisRecord {
  readonly data: Buffer;
  /** Empty if the producer gave none, which only streams that distribute records by themselves allow. */
  readonly partitionKey: string;
  /** Shared by the records of one aggregate. */
  readonly sequenceNumber: string;
  /** The place in an aggregate of the Kinesis Producer Library, from 0. It is 0 for any other record. */
  readonly subSequenceNumber: number;
  readonly shardId: string;
  /** When Kinesis took the record, in epoch milliseconds. */
  readonly timestamp: number;
}

export interface KinesisSourceOptions<T = KinesisRecord> {
  /** The stream's name, or its ARN. */
  readonly stream: string;
  /** The options of the AWS SDK's `KinesisClient`, such as `region`, `endpoint` and `credentials`. */
  readonly client?: object;
  /** Where a job with no state begins; a number is epoch milliseconds. Default: `'earliest'`. */
  readonly start?: 'earliest' | 'latest' | number | Date | { readonly timestamp: number | Date };
  /** Makes the source bounded: it reads what the stream held when the job began. */
  readonly stop?: 'latest';
  /** Makes the job's record. If it throws, the record is a bad one; if it returns `undefined`, there is none. */
  readonly deserialize?: (record: KinesisRecord) => T | undefined;
  /** Where to go on when unread records may have expired, or the stream was made again. Default: the job fails. */
  readonly reset?: 'earliest';
  /** The pause before a shard that had nothing new is asked again. Default: `'1s'`. */
  readonly pollEvery?: Duration;
  /** The pause between two listings of the shards. Default: `'10s'`. */
  readonly discoverEvery?: Duration;
  /** `'balanced'` moves shards between readers while the job runs, to even their load. Default: `'round-robin'`. */
  readonly assigner?: 'round-robin' | 'balanced';
}

export interface KinesisSettings {
  readonly stream: string;
  readonly client: object;
  readonly start: 'earliest' | 'latest' | number;
  readonly isBounded: boolean;
  readonly reset: 'earliest' | undefined;
  readonly pollEveryMs: number;
  readonly discoverEveryMs: number;
  readonly assigner: 'round-robin' | 'balanced';
}

const NAMES = ['stream', 'client', 'start', 'stop', 'deserialize', 'reset', 'pollEvery', 'discoverEvery', 'assigner'];
const NAME_OR_ARN = /^(arn:aws[\w-]*:kinesis:[\w-]+:\d{12}:stream\/)?[\w.-]{1,128}$/;

export function checkedSettings(options: KinesisSourceOptions<unknown>): KinesisSettings {
  checkOptionNames('kinesisSource', options, NAMES);
  const { stream, client = {}, stop, deserialize, reset, pollEvery = '1s', discoverEvery } = options;
  if (typeof stream !== 'string' || !NAME_OR_ARN.test(stream)) {
    throw invalidOption("stream must be a stream's ARN, or its name: up to 128 letters, digits, '_', '.' and '-'.");
  }
  if (typeof client !== 'object' || client === null || 'send' in client) {
    throw invalidOption('client must be the options of a KinesisClient, such as { region }, and not a client.');
  }
  if (deserialize !== undefined) checkFunction('deserialize', deserialize);
  if (reset !== undefined) checkChoice('reset', reset, ['earliest']);
  if (stop !== undefined) checkChoice('stop', stop, ['latest']);
  if (stop !== undefined && discoverEvery !== undefined) {
    throw invalidOption('A source with a stop lists the shards once. Leave out stop or discoverEvery.');
  }
  return {
    stream,
    client,
    start: checkedStart(options.start),
    isBounded: stop !== undefined,
    reset,
    pollEveryMs: toPositiveMilliseconds('pollEvery', pollEvery),
    discoverEveryMs: toPositiveMilliseconds('discoverEvery', discoverEvery ?? '10s'),
    assigner: checkChoice('assigner', options.assigner ?? 'round-robin', ['round-robin', 'balanced']),
  };
}

function checkedStart(start: KinesisSourceOptions['start'] = 'earliest'): KinesisSettings['start'] {
  if (start === 'earliest' || start === 'latest') return start;
  const given: unknown = Object.keys(Object(start) as object).join() === 'timestamp' ? Object.values(start)[0] : start;
  const time = typeof given === 'number' || given instanceof Date ? new Date(given).getTime() : NaN;
  if (time >= 0) return time;
  throw invalidOption("start must be 'earliest', 'latest', or a timestamp: a Date or epoch milliseconds.");
}

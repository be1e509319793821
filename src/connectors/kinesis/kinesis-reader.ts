import { isUtf8 } from 'node:buffer';
import { atOnce } from '../../../actors/runtime/at-once.ts';
import { isBadRecordError, isFatal, messageOf } from '../../../actors/contracts/errors.ts';
import type { ReaderContext, SourceOutput } from '../../../actors/contracts/source-reader.ts';
import { RequestingReader } from '../../sources/requesting-reader.ts';
import { SplitFetcherManager } from '../../sources/split-fetcher-manager.ts';
import type { KinesisRecord, KinesisSettings } from './options.ts';
import type { ShardSplit } from './shard-split.ts';
import { type ShardElement, ShardSplitReader } from './shard-split-reader.ts';
import { StreamClient } from './stream-client.ts';

type ShardState = { -readonly [Field in keyof ShardSplit]: ShardSplit[Field] };
type Deserialize<T> = (record: KinesisRecord) => T | undefined;

/** A fetcher for each shard, all on one client. */
export class KinesisReader<T> extends RequestingReader<ShardElement, T, ShardSplit, ShardState> {
  readonly #client: StreamClient;

  constructor(settings: KinesisSettings, deserialize: Deserialize<T>, context: ReaderContext<ShardSplit>) {
    const client = new StreamClient(settings, context);
    const millisBehind = new Map<string, number>();
    super(
      new SplitFetcherManager(() => new ShardSplitReader({ settings, client, context, millisBehind }), {
        model: 'per-split',
      }),
      { emitRecord: (element, output, state) => emit(element, output, state, deserialize) },
      context,
      {
        // Once a run has read past a stop, a later bounded one must not go by it.
        initializedState: (split) => ({ ...split, stopAt: settings.isBounded ? split.stopAt : undefined }),
        toSplitType: (_, state) => ({ ...state }),
        asksAfterEverySplit: true,
      },
    );
    this.#client = client;
    context.metrics.gauge('millisBehindLatest', () => Math.max(0, ...millisBehind.values()));
  }

  override async close(): Promise<void> {
    await super.close();
    await this.#client.close();
  }
}

function emit<T>(element: ShardElement, output: SourceOutput<T>, state: ShardState, deserialize: Deserialize<T>): void {
  if ('progress' in element) return void Object.assign(state, element.progress);
  const isBroken = 'brokenAggregate' in element;
  const record = isBroken ? element.brokenAggregate : element;
  const { sequenceNumber, subSequenceNumber, timestamp } = record;
  state.last = { sequenceNumber, subSequenceNumber, timestamp };
  state.unreadSince = timestamp;
  if (isBroken) return reject(record, output, 'an aggregate of the Kinesis Producer Library that is not valid');
  let value: T | undefined;
  try {
    value = atOnce(deserialize(record), 'deserialize', 'READER_MISTAKE');
  } catch (error) {
    if (isFatal(error) && !isBadRecordError(error)) throw error;
    return reject(record, output, messageOf(error));
  }
  if (value !== undefined) output.collect(value, timestamp);
}

function reject(record: KinesisRecord, output: SourceOutput<never>, reason: string): void {
  const { data, shardId, sequenceNumber, subSequenceNumber } = record;
  output.reject({
    position: `${shardId}, sequence number ${sequenceNumber}${subSequenceNumber > 0 ? `, part ${subSequenceNumber}` : ''}`,
    raw: isUtf8(data) ? data.toString() : `base64:${data.toString('base64')}`,
    reason,
  });
}

import type { ConnectionOptions } from 'node:tls';
import { toPositiveMilliseconds } from '../../../actors/contracts/duration.ts';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import {
  checkChoice,
  checkFunction,
  checkOptionNames,
  checkText,
  checkWholeNumber,
} from '../../../actors/contracts/options.ts';
import { type Address, parseAddress } from './address.ts';
import type { GivenOffsets, GivenPosition, KafkaMessage, KafkaSourceOptions, SaslOptions } from './kafka-options.ts';
import { idOf } from './kafka-split.ts';
import { Subscription } from './subscription.ts';

export type Position =
  | { readonly at: 'earliest' | 'latest' | 'committed' }
  | { readonly at: 'timestamp'; readonly timestamp: number }
  | { readonly at: 'offsets'; readonly bySplitId: ReadonlyMap<string, number> };

export interface KafkaSettings {
  readonly brokers: readonly Address[];
  readonly subscription: Subscription;
  readonly start: Position;
  readonly stop: Position | undefined;
  readonly deserialize: ((message: KafkaMessage) => unknown) | undefined;
  readonly group: string | undefined;
  readonly discoverEveryMs: number | undefined;
  readonly assigner: 'round-robin' | 'balanced';
  readonly readsCommitted: boolean;
  readonly reset: 'earliest' | 'latest' | undefined;
  readonly tls: ConnectionOptions | undefined;
  readonly sasl: SaslOptions | undefined;
  readonly timeoutMs: number;
  readonly clientId: string;
}

const OPTION_NAMES = Object.keys({
  brokers: 0,
  topics: 0,
  start: 0,
  stop: 0,
  deserialize: 0,
  group: 0,
  discoverEvery: 0,
  assigner: 0,
  isolation: 0,
  reset: 0,
  tls: 0,
  sasl: 0,
  timeout: 0,
  clientId: 0,
} satisfies Record<keyof KafkaSourceOptions, 0>);

function isPlainObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !(value instanceof Date) && !(value instanceof Map);
}

function brokersOf(brokers: unknown): Address[] {
  const given: unknown = typeof brokers === 'string' ? brokers.split(',') : brokers;
  if (Array.isArray(given) && given.length > 0) return given.map(parseAddress);
  throw invalidOption("brokers must name at least one broker, such as ['localhost:9092'].");
}

function offsetsOf(name: string, offsets: GivenOffsets): Map<string, number> {
  const mistake = invalidOption(`${name} must go by topic, then by partition, such as { orders: { 0: 120, 1: 98 } }.`);
  if (!isPlainObject(offsets)) throw mistake;
  const bySplitId = new Map<string, number>();
  for (const [topic, partitions] of Object.entries(offsets)) {
    if (!isPlainObject(partitions)) throw mistake;
    for (const [partition, offset] of Object.entries(partitions)) {
      if (!/^\d+$/.test(partition)) throw mistake;
      const id = idOf({ topic, partition: Number(partition) });
      bySplitId.set(id, checkWholeNumber(`${name}.${topic}[${partition}]`, offset, 0));
    }
  }
  return bySplitId;
}

function positionOf<Word extends 'earliest' | 'latest' | 'committed'>(
  name: string,
  given: Word | GivenPosition,
  words: readonly Word[],
): Position {
  if (typeof given === 'string' && words.includes(given)) return { at: given };
  if (typeof given === 'string' || !isPlainObject(given) || Object.keys(given).length !== 1) {
    throw invalidOption(
      `${name} must be ${words.map((word) => `'${word}'`).join(', ')}, { timestamp } or { offsets }.`,
    );
  }
  checkOptionNames(name, given, ['timestamp', 'offsets']);
  if ('offsets' in given) return { at: 'offsets', bySplitId: offsetsOf(`${name}.offsets`, given.offsets) };
  const timestamp = given.timestamp instanceof Date ? given.timestamp.getTime() : given.timestamp;
  return { at: 'timestamp', timestamp: checkWholeNumber(`${name}.timestamp`, timestamp, 0) };
}

/** No message here shows a value: any of them may be a secret in the wrong place. */
function checkSasl(sasl: SaslOptions): void {
  const mechanisms = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512', 'OAUTHBEARER'];
  if (!mechanisms.includes(sasl?.mechanism)) {
    throw invalidOption(`sasl.mechanism must be one of ${mechanisms.join(', ')}.`);
  }
  const [needed, optional] =
    sasl.mechanism === 'OAUTHBEARER' ? [['token'], ['extensions']] : [['username', 'password']];
  checkOptionNames(`sasl with ${sasl.mechanism}`, sasl, ['mechanism', ...needed, ...(optional ?? [])]);
  for (const name of needed) {
    const credential = (sasl as Record<string, unknown>)[name];
    if (typeof credential === 'function' || (typeof credential === 'string' && credential !== '')) continue;
    throw invalidOption(`sasl.${name} must be some text, or a function that gives it.`);
  }
}

export function settingsOf(options: KafkaSourceOptions<unknown>): KafkaSettings {
  checkOptionNames('kafkaSource', options, OPTION_NAMES);
  const { start = 'earliest', stop, deserialize, group, reset, tls = false, sasl, clientId = 'headwater' } = options;
  const { discoverEvery = stop === undefined && '30s', isolation = 'read-committed', timeout = '30s' } = options;
  if (deserialize !== undefined) checkFunction('deserialize', deserialize);
  if (group !== undefined) checkText('group', group);
  if (reset !== undefined) checkChoice('reset', reset, ['earliest', 'latest']);
  if (sasl !== undefined) checkSasl(sasl);
  checkText('clientId', clientId);
  if (typeof tls !== 'boolean' && !isPlainObject(tls)) {
    throw invalidOption('tls must be true, false or the options of tls.connect.');
  }
  if (start === 'committed' && group === undefined) {
    throw invalidOption("start is 'committed', so group must name the group whose offsets are meant.");
  }
  if (stop !== undefined && discoverEvery !== false) {
    throw invalidOption('A source with a stop finds its partitions once. Give stop or discoverEvery, not both.');
  }
  return {
    brokers: brokersOf(options.brokers),
    subscription: new Subscription(options.topics),
    start: positionOf('start', start, ['earliest', 'latest', 'committed']),
    stop: stop === undefined ? undefined : positionOf('stop', stop, ['latest']),
    deserialize,
    group,
    discoverEveryMs: discoverEvery === false ? undefined : toPositiveMilliseconds('discoverEvery', discoverEvery),
    assigner: checkChoice('assigner', options.assigner ?? 'round-robin', ['round-robin', 'balanced']),
    readsCommitted: checkChoice('isolation', isolation, ['read-committed', 'read-uncommitted']) === 'read-committed',
    reset,
    tls: tls === true ? {} : tls || undefined,
    sasl,
    timeoutMs: toPositiveMilliseconds('timeout', timeout),
    clientId,
  };
}

/// <reference types="node" preserve="true" />
import type { ConnectionOptions } from 'node:tls';
import type { Duration } from '../../../actors/contracts/duration.ts';

export interface KafkaMessage {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  /** Epoch milliseconds, or `NaN` if the message has none. */
  readonly timestamp: number;
  readonly key: Buffer | null;
  /** `null` in a tombstone. */
  readonly value: Buffer | null;
  /** In order, since a name may repeat. */
  readonly headers: readonly (readonly [name: string, value: Buffer | null])[];
}

export type TopicChoice = string | RegExp | { readonly topic: string; readonly partitions: readonly number[] };

/** By topic, then by partition. */
export type GivenOffsets = Readonly<Record<string, Readonly<Record<number, number>>>>;

export type GivenPosition = { readonly timestamp: number | Date } | { readonly offsets: GivenOffsets };

/** A function is called for each login. */
type Credential = string | (() => string | Promise<string>);

export type SaslOptions =
  | {
      readonly mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
      readonly username: Credential;
      readonly password: Credential;
    }
  | {
      readonly mechanism: 'OAUTHBEARER';
      readonly token: Credential;
      readonly extensions?: Readonly<Record<string, string>>;
    };

export interface KafkaSourceOptions<T = KafkaMessage> {
  /** Some of the cluster's brokers, as `host:port`. */
  readonly brokers: string | readonly string[];
  /** Names, patterns, or some partitions of a topic. */
  readonly topics: TopicChoice | readonly TopicChoice[];
  /** Where the job's first run begins. Default: `'earliest'`. */
  readonly start?: 'earliest' | 'latest' | 'committed' | GivenPosition;
  /** Where reading ends, the message there left out. It makes the source bounded. */
  readonly stop?: 'latest' | GivenPosition;
  /** Makes a record of a message. `undefined` leaves the message out, and a throw makes it a bad record. */
  readonly deserialize?: (message: KafkaMessage) => T | undefined;
  /** A consumer group that is told the offsets after each checkpoint. The source does not join it. */
  readonly group?: string;
  /** The pause between looks for new partitions and topics, if there is no `stop`. Default: `'30s'`. */
  readonly discoverEvery?: Duration | false;
  /** `'balanced'` moves partitions between readers while the job runs, to even their load. Default: `'round-robin'`. */
  readonly assigner?: 'round-robin' | 'balanced';
  /** Default: `'read-committed'`. */
  readonly isolation?: 'read-committed' | 'read-uncommitted';
  /** Where to go on when the messages that come next are gone. Default: nowhere, the job fails. */
  readonly reset?: 'earliest' | 'latest';
  /** `true`, or the options of `tls.connect`. */
  readonly tls?: boolean | ConnectionOptions;
  readonly sasl?: SaslOptions;
  /** How long the cluster, or a partition, may be out of reach. Default: `'30s'`. */
  readonly timeout?: Duration;
  /** What the brokers' logs and quotas know the source by. Default: `'headwater'`. */
  readonly clientId?: string;
}

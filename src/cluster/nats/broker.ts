import type { Cancel, Environment } from '../../../actors/runtime/environment.ts';

export const NANOSECONDS_IN_A_MS = 1e6;

export interface Delivery {
  readonly data: Uint8Array;
  readonly header: string | undefined;
  readonly reply: string | undefined;
}

export interface StoredMessage {
  readonly seq: number;
  readonly data: Uint8Array;
}

export interface StreamSettings {
  readonly name: string;
  readonly subjects: string[];
  readonly retention?: 'workqueue';
  readonly max_msgs_per_subject?: number;
}

/**
 * All that a cluster asks of NATS and JetStream, so that the simulation can stand in for them. A method that returns a
 * promise makes one try, and one that rejects may still have taken effect.
 */
export interface Broker {
  readonly environment: Environment;
  /** The servers, fit for a message. */
  readonly shown: string;
  readonly isClustered: boolean;
  /** The most that one message carries. */
  readonly partBytes: number;
  readonly isClosed: boolean;
  /** At most once, and without an error if the connection is closed. */
  publish(subject: string, data: Uint8Array | string, options?: { reply?: string; header?: string }): void;
  /** @param ended Called if the server ends the subscription. */
  subscribe(subject: string, receive: (delivery: Delivery) => void, ended?: (error: Error) => void): Cancel;
  /** Undefined if nobody answers in time. */
  request(subject: string, timeoutMs: number): Promise<Uint8Array | undefined>;
  /** One that exists is left as it is, since its operator may have changed its replicas or its place. */
  ensureStream(settings: StreamSettings): Promise<void>;
  /** A consumer that hands each message on until it is acknowledged. */
  ensureConsumer(stream: string, name: string, subject: string, ackWaitMs: number): Promise<void>;
  /** Gives the sequence number. The id makes a repeat harmless. */
  append(subject: string, data: Uint8Array | string, id?: string): Promise<number>;
  /** Gives the sequence number, or undefined if the subject's last message is not `lastSeq`, which is 0 for none. */
  appendAfter(subject: string, data: Uint8Array | string, lastSeq: number): Promise<number | undefined>;
  /** Null also if there is no such stream. */
  last(stream: string, subject: string): Promise<StoredMessage | null>;
  purge(stream: string, filter: string, beforeSeq: number): Promise<void>;
  /** Resolves when the connection closes or the server forbids something, which a `publish` would never learn. */
  failure(): Promise<Error>;
  close(): Promise<void>;
}

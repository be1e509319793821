import type { Cancel } from '../../../../actors/runtime/environment.ts';
import type { Delivery, StoredMessage, StreamSettings } from '../../../cluster/nats/broker.ts';
import { CLUSTER_SPEED, type Timeline } from './timing.ts';
import { WorkConsumer } from './work-consumer.ts';

export const PULL = '$JS.API.CONSUMER.MSG.NEXT.';
export const ANSWER = '$JS.ACK.';

interface Stream {
  readonly settings: StreamSettings;
  readonly messages: Map<number, StoredMessage & { readonly subject: string }>;
  readonly seqsById: Map<string, number>;
  /** By `STREAM.NAME`. */
  readonly consumers: Map<string, { readonly subject: string; readonly consumer: WorkConsumer }>;
  lastSeq: number;
}

const decoder = new TextDecoder();

/** Headwater puts a wildcard only at the end. */
function matches(pattern: string, subject: string): boolean {
  return /[*>]$/.test(pattern) ? subject.startsWith(pattern.slice(0, -1)) : subject === pattern;
}

/** NATS with JetStream, as far as a cluster uses them. It acts at once: delays and losses are the connections'. */
export class SimulatedServer {
  readonly #timeline: Timeline;
  readonly #subscribers = new Map<string, Set<(delivery: Delivery) => void>>();
  readonly #streams = new Map<string, Stream>();

  constructor(timeline: Timeline) {
    this.#timeline = timeline;
  }

  subscribe(subject: string, receive: (delivery: Delivery) => void): Cancel {
    const subscribers = this.#subscribers.get(subject) ?? new Set();
    this.#subscribers.set(subject, subscribers.add(receive));
    return () => void subscribers.delete(receive);
  }

  /** Whether anybody listens. */
  publish(subject: string, delivery: Delivery): boolean {
    if (subject.startsWith(PULL)) {
      this.#consumer(subject.slice(PULL.length))?.pull(delivery.reply!, decoder.decode(delivery.data));
    } else if (subject.startsWith(ANSWER)) {
      const [stream, name, seq] = subject.slice(ANSWER.length).split('.');
      this.#consumer(`${stream}.${name}`)?.answer(Number(seq), decoder.decode(delivery.data));
    }
    const subscribers = [...(this.#subscribers.get(subject) ?? [])];
    for (const receive of subscribers) receive(delivery);
    return subscribers.length > 0;
  }

  ensureStream(settings: StreamSettings): void {
    if (this.#streams.has(settings.name)) return;
    this.#streams.set(settings.name, {
      settings,
      messages: new Map(),
      seqsById: new Map(),
      consumers: new Map(),
      lastSeq: 0,
    });
  }

  deleteStream(name: string): void {
    for (const { consumer } of this.#streams.get(name)?.consumers.values() ?? []) consumer.delete();
    this.#streams.delete(name);
  }

  ensureConsumer(streamName: string, name: string, subject: string, ackWaitMs: number): void {
    const [stream, key] = [this.#streams.get(streamName), `${streamName}.${name}`];
    if (!stream) throw new Error('stream not found');
    if (stream.consumers.has(key)) return;
    const consumer = new WorkConsumer({
      timeline: this.#timeline,
      ackWaitMs: ackWaitMs / CLUSTER_SPEED,
      handOut: (inbox, seq, data) => this.publish(inbox, { data, header: undefined, reply: `${ANSWER}${key}.${seq}` }),
      acknowledged: (seq) => stream.messages.delete(seq),
    });
    stream.consumers.set(key, { subject, consumer });
    for (const message of stream.messages.values())
      if (message.subject === subject) consumer.add(message.seq, message.data);
  }

  repeatWork(streamName: string): void {
    for (const { consumer } of this.#streams.get(streamName)?.consumers.values() ?? []) consumer.repeatAll();
  }

  append(subject: string, data: Uint8Array, id?: string): number {
    const stream = this.#streamFor(subject);
    const earlier = id === undefined ? undefined : stream.seqsById.get(id);
    if (earlier) return earlier;
    const seq = ++stream.lastSeq;
    if (id !== undefined) stream.seqsById.set(id, seq);
    if (stream.settings.max_msgs_per_subject === 1) this.purge(stream.settings.name, subject, seq);
    stream.messages.set(seq, { subject, seq, data });
    for (const each of stream.consumers.values()) if (each.subject === subject) each.consumer.add(seq, data);
    return seq;
  }

  appendAfter(subject: string, data: Uint8Array, lastSeq: number): number | undefined {
    const last = this.last(this.#streamFor(subject).settings.name, subject);
    return (last?.seq ?? 0) === lastSeq ? this.append(subject, data) : undefined;
  }

  last(stream: string, subject: string): StoredMessage | null {
    return (
      [...(this.#streams.get(stream)?.messages.values() ?? [])].findLast((each) => each.subject === subject) ?? null
    );
  }

  purge(stream: string, filter: string, beforeSeq: number): void {
    const messages = this.#streams.get(stream)?.messages;
    for (const { subject, seq } of messages?.values() ?? []) {
      if (seq < beforeSeq && matches(filter, subject)) messages?.delete(seq);
    }
  }

  #streamFor(subject: string): Stream {
    const takesIt = ({ settings }: Stream): boolean => settings.subjects.some((pattern) => matches(pattern, subject));
    const stream = [...this.#streams.values()].find(takesIt);
    if (!stream) throw new Error('no responders');
    return stream;
  }

  #consumer(key: string): WorkConsumer | undefined {
    return this.#streams.get(key.slice(0, key.indexOf('.')))?.consumers.get(key)?.consumer;
  }
}

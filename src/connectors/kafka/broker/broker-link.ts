import type { Connection, Reader, SASLOptions, Writer } from '@platformatic/kafka';
import { FatalError, messageOf } from '../../../../actors/contracts/errors.ts';
import type { SaslOptions } from '../kafka-options.ts';
import type { KafkaSettings } from '../kafka-settings.ts';
import { type Address, textOf } from '../address.ts';
import { connectionFault, tlsFault, tokenRefused, unavailable } from './broker-errors.ts';
import type { Client } from './client.ts';

/** One version of one request, in the shape of the client's modules. */
export interface Api<Arguments extends unknown[], Answer> {
  readonly api: { readonly key: number; readonly version: number };
  createRequest(...args: Arguments): Writer;
  parseResponse(correlationId: number, apiKey: number, apiVersion: number, reader: Reader): Answer;
}

/** From Kafka 2.1, the oldest that Kafka 4's own clients talk to, and from 3.1, where topics have ids. */
const FETCH_VERSIONS = { byName: 10, byTopicId: 13 };
const METADATA_WITH_TOPIC_IDS = 12;
const CONNECT_TIMEOUT_MS = 10_000;
/** A fetch on a quiet partition takes half a second to come back empty. */
const LEAST_TIMEOUT_MS = 2000;

function loginOf(sasl: SaslOptions): SASLOptions {
  // A session is renewed by the next request, so that an unused connection does nothing.
  const login = { ...sasl, lazyReauthentication: true };
  if (sasl.mechanism !== 'OAUTHBEARER') return login;
  return {
    ...login,
    oauthBearerExtensions: sasl.extensions,
    // A token is refused with an explanation in place of an empty answer (RFC 7628), which the client takes for success.
    authBytesValidator: (answer, done) => done(answer.length > 0 ? tokenRefused() : null, answer),
  };
}

/** One connection to one broker, which answers in the order that it is asked. After a failure it stays closed. */
export class BrokerLink {
  readonly client: Client;
  readonly opened: Promise<void>;
  hasTopicIds = false;
  readonly #name: string;
  readonly #settings: KafkaSettings;
  readonly #connection: Connection;
  readonly #waiting = new Set<(error: Error) => void>();
  #failure: Error | undefined;
  #answers = 0;

  constructor(client: Client, address: Address, settings: KafkaSettings) {
    const { clientId, tls, sasl } = settings;
    const requestTimeout = Math.min(Math.max(settings.timeoutMs, LEAST_TIMEOUT_MS), 30_000);
    this.client = client;
    this.#name = textOf(address);
    this.#settings = settings;
    this.#connection = new client.Connection(clientId, {
      tls,
      sasl: sasl && loginOf(sasl),
      requestTimeout,
      connectTimeout: Math.min(requestTimeout, CONNECT_TIMEOUT_MS),
    });
    this.#connection.on('error', (error) => this.#fail(error));
    this.#connection.on('close', () => this.#fail(new Error('the connection was closed')));
    this.opened = this.#open(address);
  }

  get isClosed(): boolean {
    return this.#failure !== undefined;
  }

  /** Error codes are left in the answer, since they differ from partition to partition. */
  ask<Arguments extends unknown[], Answer>(request: Api<Arguments, Answer>, ...args: Arguments): Promise<Answer> {
    const { key, version } = request.api;
    // Of the versions in use, only those with topic ids have tagged fields in their headers.
    const isTagged = version >= METADATA_WITH_TOPIC_IDS;
    const parse = (...parts: Parameters<typeof request.parseResponse>): Answer => {
      this.#answers++;
      try {
        return request.parseResponse(...parts);
      } catch (error) {
        if (error instanceof this.client.ResponseError) return error.response as Answer;
        throw error;
      }
    };
    return this.#call((done) =>
      this.#connection.send(key, version, () => request.createRequest(...args), parse, isTagged, isTagged, done),
    );
  }

  close(): void {
    this.#end(unavailable(`The connection to the Kafka broker ${this.#name} was closed.`));
  }

  async #open({ host, port }: Address): Promise<void> {
    await this.#call<void>((done) => {
      try {
        void this.#connection.connect(host, port, done);
      } catch (error) {
        if (!this.#settings.tls) throw error;
        // Before any I/O: a key or a certificate cannot be read.
        this.#end(tlsFault(this.#name, messageOf(error)));
      }
    });
    const { apiKeys } = await this.ask(this.client.apiVersionsV1, '', '');
    const offers = (key: number, version: number): boolean =>
      apiKeys.some(
        ({ apiKey, minVersion, maxVersion }) => apiKey === key && minVersion <= version && version <= maxVersion,
      );
    const { fetchV13, metadataV12 } = this.client;
    this.hasTopicIds =
      offers(fetchV13.api.key, FETCH_VERSIONS.byTopicId) && offers(metadataV12.api.key, METADATA_WITH_TOPIC_IDS);
    if (this.hasTopicIds || offers(fetchV13.api.key, FETCH_VERSIONS.byName)) return;
    const error = new FatalError(`${this.#name} is not a broker that speaks the protocol of Kafka 2.1 or later.`, {
      code: 'KAFKA_UNSUPPORTED',
    });
    this.#end(error);
    throw error;
  }

  #call<Answer>(begin: (done: (error: Error | null, answer?: Answer) => void) => void): Promise<Answer> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      this.#waiting.add(reject);
      try {
        begin((error, answer) => {
          if (error) return this.#fail(error);
          this.#waiting.delete(reject);
          resolve(answer as Answer);
        });
      } catch (error) {
        this.#fail(error);
      }
    });
  }

  #fail(error: unknown): void {
    // The first answer, which lists the versions, is given before any login.
    if (!this.#failure) this.#end(connectionFault(error, this.#name, this.#settings, this.#answers > 1));
  }

  #end(failure: Error): void {
    if (this.#failure) return;
    this.#failure = failure;
    for (const reject of this.#waiting) reject(failure);
    this.#waiting.clear();
    const socket = this.#connection.socket as Connection['socket'] | undefined;
    this.#connection.close(() => undefined);
    // The client would wait for a peer that may never answer, and leave the timer of a connection attempt running.
    socket?.destroy();
    this.#connection.emit('close');
  }
}

import { NO_BYTES } from '../../../bytes/buffers.ts';
import { ByteCursor } from '../../../bytes/byte-cursor.ts';
import type { Client } from '../broker/client.ts';
import type { KafkaMessage } from '../kafka-options.ts';
import type { KafkaSplit } from '../kafka-split.ts';
import { decompress } from './decompression.ts';
import { ATTRIBUTES, BATCH, type Chunk, damaged, leaderEpochOf, readInt64 } from './record-batches.ts';

const NO_HEADERS: KafkaMessage['headers'] = Object.freeze([]);
const NO_TIMESTAMP = -1;

/** Decodes a chunk's messages as they are asked for, one batch in memory at a time. Keys and values are not copied. */
export class MessageCursor {
  readonly #client: Client;
  readonly #chunk: Chunk;
  #offset: number;
  #leaderEpoch: number | undefined;
  #batchesOpened = 0;
  readonly #records = new ByteCursor(NO_BYTES, () => this.#damaged('has a number that does not end'));
  #recordsLeft = 0;
  #baseOffset = 0;
  #baseTimestamp = 0;
  /** The broker's own time for the whole batch, if the topic is set to use that. */
  #appendTime: number | undefined;
  #batchEpoch: number | undefined;
  #isDone = false;

  /** @param from The split before the chunk. */
  constructor(client: Client, chunk: Chunk, from: KafkaSplit) {
    this.#client = client;
    this.#chunk = chunk;
    this.#offset = from.offset;
    this.#leaderEpoch = from.leaderEpoch;
  }

  get isDone(): boolean {
    return this.#isDone;
  }

  /** The split just after what was taken. */
  get position(): KafkaSplit {
    const { after } = this.#chunk;
    return this.#isDone ? after : { ...after, offset: this.#offset, leaderEpoch: this.#leaderEpoch };
  }

  take(most: number): KafkaMessage[] {
    const { topic, partition, offset: end } = this.#chunk.after;
    const records = this.#records;
    const messages: KafkaMessage[] = [];
    while (messages.length < most && (this.#recordsLeft > 0 || this.#openNextBatch())) {
      this.#recordsLeft--;
      const length = records.zigzag();
      const recordEnd = records.offset + length;
      if (length < 0 || recordEnd > records.bytes.length) throw this.#damaged('has a record that runs past its end');
      // The record's attributes, which have no meaning yet.
      records.offset++;
      const createTime = this.#baseTimestamp + records.zigzag();
      const offset = this.#baseOffset + records.zigzag();
      if (offset >= this.#offset && offset < end) {
        const time = this.#appendTime ?? createTime;
        const timestamp = time === NO_TIMESTAMP ? NaN : time;
        const key = this.#readBytes();
        const value = this.#readBytes();
        const headers = this.#readHeaders(recordEnd);
        if (records.offset !== recordEnd) throw this.#damaged('has a record of the wrong length');
        messages.push({ topic, partition, offset, timestamp, key, value, headers });
        this.#offset = offset + 1;
        this.#leaderEpoch = this.#batchEpoch;
      }
      records.offset = recordEnd;
    }
    this.#isDone = this.#recordsLeft <= 0 && this.#batchesOpened === this.#chunk.batches.length;
    return messages;
  }

  #openNextBatch(): boolean {
    const batch = this.#chunk.batches[this.#batchesOpened];
    if (!batch) return false;
    this.#batchesOpened++;
    const attributes = batch.readInt16BE(BATCH.attributes);
    this.#baseOffset = readInt64(batch, 0);
    this.#baseTimestamp = readInt64(batch, BATCH.baseTimestamp);
    this.#appendTime = attributes & ATTRIBUTES.logAppendTime ? readInt64(batch, BATCH.maxTimestamp) : undefined;
    this.#batchEpoch = leaderEpochOf(this.#chunk.after, batch);
    this.#recordsLeft = batch.readInt32BE(BATCH.count);
    this.#records.offset = 0;
    try {
      this.#records.bytes = decompress(this.#client, attributes & ATTRIBUTES.codec, batch.subarray(BATCH.records));
    } catch {
      throw this.#damaged('cannot be decompressed, or holds more than 512 MiB');
    }
    return true;
  }

  #readBytes(): Buffer | null {
    const records = this.#records;
    const length = records.zigzag();
    return length < 0 ? null : records.bytes.subarray(records.offset, (records.offset += length));
  }

  #readHeaders(recordEnd: number): KafkaMessage['headers'] {
    const count = this.#records.zigzag();
    if (count === 0) return NO_HEADERS;
    const headers: [string, Buffer | null][] = [];
    while (headers.length < count && this.#records.offset < recordEnd) {
      headers.push([this.#readBytes()?.toString() ?? '', this.#readBytes()]);
    }
    return headers;
  }

  #damaged(problem: string): Error {
    return damaged(this.#chunk.after, this.#baseOffset, problem);
  }
}

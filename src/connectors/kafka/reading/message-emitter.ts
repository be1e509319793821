import { isUtf8 } from 'node:buffer';
import { isStrayPromise } from '../../../../actors/runtime/at-once.ts';
import type { Locate } from '../../../../actors/contracts/located-records.ts';
import { invalidOption, isBadRecordError, isFatal, messageOf } from '../../../../actors/contracts/errors.ts';
import type { SourceOutput } from '../../../../actors/contracts/source-reader.ts';
import type { PartwiseEmitter } from '../../../sources/source-reader-base.ts';
import type { Client } from '../broker/client.ts';
import type { KafkaMessage } from '../kafka-options.ts';
import type { KafkaSettings } from '../kafka-settings.ts';
import { type KafkaSplit, nameOf } from '../kafka-split.ts';
import { MessageCursor } from '../log/message-cursor.ts';
import type { Chunk } from '../log/record-batches.ts';

/** A chunk without batches only moves its split. */
export interface FetchedChunk extends Chunk {
  readonly client: Client;
}

export interface PartitionState {
  split: KafkaSplit;
  /** In the chunk that is partly emitted. */
  cursor?: MessageCursor | undefined;
}

interface LocatingOutput<T> {
  collectBatch(records: readonly T[], timestamps: readonly number[], locate: Locate): void;
}

function originOf(message: KafkaMessage): ReturnType<Locate> {
  const { value, offset } = message;
  const position = `${nameOf(message)}, offset ${offset}`;
  if (value === null) return { position };
  return { position, raw: isUtf8(value) ? value.toString() : `base64:${value.toString('base64')}` };
}

/** Decodes no more of a chunk than the poll has room for, and deserializes that. */
export class MessageEmitter<T> implements PartwiseEmitter<FetchedChunk, T, PartitionState> {
  readonly #deserialize: KafkaSettings['deserialize'];

  constructor(deserialize: KafkaSettings['deserialize']) {
    this.#deserialize = deserialize;
  }

  emitPart(chunk: FetchedChunk, output: SourceOutput<T>, state: PartitionState): boolean {
    const cursor = state.cursor ?? new MessageCursor(chunk.client, chunk, state.split);
    const messages = cursor.take(Math.max(1, output.budget));
    for (let next = 0; next < messages.length;) next = this.#emitRun(messages, next, output);
    state.split = cursor.position;
    state.cursor = cursor.isDone ? undefined : cursor;
    return cursor.isDone;
  }

  /** Up to the end or through the first bad record, so that the order is kept. Returns where to go on. */
  #emitRun(messages: readonly KafkaMessage[], first: number, output: SourceOutput<T>): number {
    const deserialize = this.#deserialize;
    const origins: KafkaMessage[] = [];
    const records: T[] = [];
    const timestamps: number[] = [];
    let reason: string | undefined;
    let at = first;
    try {
      for (; at < messages.length; at++) {
        const message = messages[at]!;
        const record = deserialize ? deserialize(message) : message;
        if (record === undefined) continue;
        if (isStrayPromise(record)) throw invalidOption('deserialize returned a promise. Use mapAsync for that.');
        origins.push(message);
        records.push(record as T);
        timestamps.push(message.timestamp);
      }
    } catch (error) {
      if (isFatal(error) && !isBadRecordError(error)) throw error;
      reason = messageOf(error);
    }
    (output as LocatingOutput<T>).collectBatch(records, timestamps, (index) => originOf(origins[index]!));
    if (reason !== undefined) output.reject({ ...originOf(messages[at]!), reason });
    return at + 1;
  }
}

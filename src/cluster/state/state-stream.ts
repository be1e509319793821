import { createHash } from 'node:crypto';
import type { StoredCheckpoint } from '../../../actors/contracts/checkpoint-store.ts';
import { stateDamaged } from '../../stores/store-errors.ts';
import type { Broker, StoredMessage } from '../nats/broker.ts';
import type { Names } from '../nats/names.ts';
import { patiently } from '../nats/patience.ts';
import { blankHead, decodeHead, encodeHead, type Head } from './head.ts';

/** A head as it was read. It can be replaced only while it is still the last. */
export interface SeenHead extends Head {
  readonly sequence: number;
}

export type Contents = Pick<Head, 'revision' | 'writtenIn' | 'moreParts' | 'sha256' | 'firstPart'>;

/** Room in the head's message for its line of JSON. */
const HEAD_BYTES = 16 * 1024;

export function digestOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

/**
 * A job's state as messages in one stream. Every change takes effect by one compare-and-set of the head. Most methods
 * make one try: callers wrap a whole read-and-replace in `patiently`.
 */
export class StateStream {
  readonly broker: Broker;
  readonly description: string;
  readonly #names: Names;
  readonly #place: string;

  constructor(broker: Broker, names: Names) {
    this.broker = broker;
    this.description = `The state of '${names.job}' on ${broker.shown}`;
    this.#names = names;
    this.#place = `the stream ${names.stateStream}`;
  }

  ensure(): Promise<void> {
    const [name, subjects] = [this.#names.stateStream, [this.#names.subject('state', '>')]];
    return patiently(this.broker, `make the stream ${name}`, () =>
      this.broker.ensureStream({ name, subjects, max_msgs_per_subject: 1 }),
    );
  }

  async readHead(): Promise<SeenHead> {
    const message = await this.#last('head');
    if (!message) return { ...blankHead(this.#names.job, 0), sequence: 0 };
    return { ...decodeHead(this.#place, message.data), sequence: message.seq };
  }

  /** Throws an error that is worth another try if the head has changed. */
  async replaceHead({ sequence, ...head }: SeenHead): Promise<SeenHead> {
    return { ...head, sequence: await this.#replace('head', encodeHead(head), sequence) };
  }

  async readCheckpoint(head: SeenHead): Promise<StoredCheckpoint | undefined> {
    const { revision, writtenIn, moreParts } = head;
    if (revision === 0) return undefined;
    const parts = [head.firstPart];
    for (let index = 0; index < moreParts; index++) {
      const part = await this.#last('part', writtenIn, revision, index);
      if (!part) break;
      parts.push(part.data);
    }
    const bytes = new Uint8Array(Buffer.concat(parts));
    if (digestOf(bytes) === head.sha256) return { revision, bytes };
    if ((await this.readHead()).sequence !== head.sequence) throw new Error('a running job keeps replacing it');
    throw stateDamaged(this.#place, 'has a checkpoint that does not match its checksum');
  }

  readLatest(): Promise<{ head: Head; latest: StoredCheckpoint | undefined }> {
    return patiently(this.broker, 'read the state', async () => {
      const head = await this.readHead();
      return { head, latest: await this.readCheckpoint(head) };
    });
  }

  /** Gives what the head needs to name the checkpoint, and the sequence number of the first part that is not in it. */
  async writeParts(writtenIn: number, checkpoint: StoredCheckpoint): Promise<[Contents, number | undefined]> {
    const { revision, bytes } = checkpoint;
    const { partBytes } = this.broker;
    const firstPart = bytes.subarray(0, Math.max(0, partBytes - HEAD_BYTES));
    const sequences: number[] = [];
    for (let at = firstPart.length; at < bytes.length; at += partBytes) {
      const subject = this.#names.subject('state', 'part', writtenIn, revision, sequences.length);
      sequences.push(await this.broker.append(subject, bytes.subarray(at, at + partBytes)));
    }
    return [{ revision, writtenIn, moreParts: sequences.length, sha256: digestOf(bytes), firstPart }, sequences[0]];
  }

  /** By sequence number, so that an owner that has been superseded since its write cannot reach a later one's parts. */
  async prunePartsBefore(sequence: number): Promise<void> {
    const filter = this.#names.subject('state', 'part', '>');
    await this.broker.purge(this.#names.stateStream, filter, sequence);
  }

  /** @param checkGone Rejects if the holder before is still there. */
  async replaceHolder(holder: string, checkGone: (holder: string) => Promise<void>): Promise<void> {
    const last = await this.#last('holder');
    if (last) await checkGone(new TextDecoder().decode(last.data));
    await this.#replace('holder', holder, last?.seq ?? 0);
  }

  /** Works whatever the damage. The epoch goes on rising, since sinks and work items may still bear the old ones. */
  async discard(): Promise<void> {
    const message = await this.#last('head');
    if (!message) return;
    const epoch = await this.readHead().then(
      (head) => head.epoch,
      () => message.seq,
    );
    const { sequence } = await this.replaceHead({ ...blankHead(this.#names.job, epoch + 1), sequence: message.seq });
    await this.prunePartsBefore(sequence);
  }

  async #replace(subject: string, data: Uint8Array | string, lastSequence: number): Promise<number> {
    const sequence = await this.broker.appendAfter(this.#names.subject('state', subject), data, lastSequence);
    if (sequence === undefined) throw new Error('another process keeps changing the state');
    return sequence;
  }

  #last(...subject: (string | number)[]): Promise<StoredMessage | null> {
    return this.broker.last(this.#names.stateStream, this.#names.subject('state', ...subject));
  }
}

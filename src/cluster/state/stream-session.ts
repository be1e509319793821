import type { StoreClaim, StoredCheckpoint, StoreSession } from '../../../actors/contracts/checkpoint-store.ts';
import type { Ending } from '../../../machines/member/protocol.ts';
import { revisionOutOfTurn, sessionClosed, stateDamaged, superseded } from '../../stores/store-errors.ts';
import { patiently } from '../nats/patience.ts';
import { digestOf, type SeenHead, type StateStream } from './state-stream.ts';

/** One owner's claims and writes. The head's compare-and-set fences it once another session has claimed. */
export class StreamSession implements StoreSession {
  readonly #stream: StateStream;
  readonly #id: string;
  readonly #knownEpoch: number;
  #epoch: number | undefined;
  /** Saves a read before each write. Forgotten whenever an outcome is unknown. */
  #head: SeenHead | undefined;
  #lastSequence = 0;
  #mayHaveOldParts = true;
  #lastCall: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  /** @param knownEpoch What the state was seen to have reached. To claim one that is behind would begin the job anew. */
  constructor(stream: StateStream, knownEpoch = 0) {
    this.#knownEpoch = knownEpoch;
    this.#stream = stream;
    this.#id = stream.broker.environment.randomId();
  }

  get epoch(): number | undefined {
    return this.#epoch;
  }

  claim(above = 0): Promise<StoreClaim> {
    return this.#claim(above);
  }

  write(epoch: number, checkpoint: StoredCheckpoint): Promise<void> {
    return this.#inTurn('store a checkpoint', async () => {
      const isNext = checkpoint.revision === (this.#head?.revision ?? NaN) + 1;
      const head = isNext ? this.#head! : await this.#ownHead();
      const { description } = this.#stream;
      if (epoch !== head.epoch || epoch !== this.#epoch) throw superseded(description);
      if (checkpoint.revision === head.revision && digestOf(checkpoint.bytes) === head.sha256) return;
      if (checkpoint.revision !== head.revision + 1) {
        throw revisionOutOfTurn(description, checkpoint.revision, head.revision);
      }
      const [contents, firstPartSequence] = await this.#stream.writeParts(epoch, checkpoint);
      const { sequence } = await this.#replace({ ...head, ...contents });
      if (!this.#mayHaveOldParts && head.moreParts === 0) return;
      // The write has succeeded whatever happens here, and the next one prunes again.
      this.#mayHaveOldParts = await this.#stream.prunePartsBefore(firstPartSequence ?? sequence).then(
        () => false,
        () => true,
      );
    });
  }

  /** Fenced like a write, so that a member that has lost its place cannot end the job for the others. */
  recordEnding(ending: Ending): Promise<void> {
    return this.#inTurn('record the end of the job', async () => {
      await this.#replace({ ...(await this.#ownHead()), ending });
    });
  }

  /** An idle job writes nothing, and would not otherwise learn that it was superseded. */
  async checkOwnership(): Promise<void> {
    await this.#ownHead();
  }

  /** For a job's actor, after whose end the session is still needed. */
  borrowed(onClaim: (epoch: number) => void): StoreSession {
    return {
      claim: () => this.#claim(0, onClaim),
      write: (epoch, checkpoint) => this.write(epoch, checkpoint),
      close: () => Promise.resolve(),
    };
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#lastCall;
  }

  #claim(above: number, onClaim?: (epoch: number) => void): Promise<StoreClaim> {
    return this.#inTurn('claim the state', async () => {
      const head = await this.#ownHead();
      const epoch = Math.max(head.epoch, above) + 1;
      const claimed = await this.#replace({ ...head, epoch, owner: this.#id });
      this.#epoch = epoch;
      onClaim?.(epoch);
      return { epoch, latest: await this.#stream.readCheckpoint(claimed) };
    });
  }

  async #ownHead(): Promise<SeenHead> {
    const { description } = this.#stream;
    const [hasClaimed, lastSequence] = [this.#epoch !== undefined, this.#lastSequence];
    const head = await this.#stream.readHead();
    if (hasClaimed && head.sequence === 0) throw stateDamaged(description, 'was deleted while the job ran');
    if (head.sequence < lastSequence || head.epoch < this.#knownEpoch)
      throw new Error('the server that answered is behind');
    if (hasClaimed && head.owner !== this.#id) throw superseded(description);
    return head;
  }

  async #replace(head: SeenHead): Promise<SeenHead> {
    this.#head = undefined;
    this.#head = await this.#stream.replaceHead(head);
    this.#lastSequence = this.#head.sequence;
    return this.#head;
  }

  /** One at a time, so that the repeat of a slow write finds it either landed or failed. */
  #inTurn<T>(what: string, call: () => Promise<T>): Promise<T> {
    const whileOpen = (): Promise<T> =>
      this.#isClosed ? Promise.reject(sessionClosed(this.#stream.description)) : call();
    const result = this.#lastCall.then(() => patiently(this.#stream.broker, what, whileOpen));
    this.#lastCall = result.catch(() => undefined);
    return result;
  }
}

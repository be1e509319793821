import { GrowableBuffer } from '../../../bytes/growable-buffer.ts';
import type { WritableFile } from '../../../disk/file-system.ts';
import type { GzipCompressor } from '../../../formats/compression/gzip-compressor.ts';
import type { Slot, Staging } from './output/output.ts';

/** Less than this waits for more, since each write is a trip to the thread pool. */
const WRITE_BYTES = 256 * 1024;
/** With this much waiting behind the write in progress, the caller has to wait too. */
export const MAX_WAITING_BYTES = 2 * 1024 * 1024;
/** Only a huge batch needs more. */
const USUAL_BUFFER_BYTES = 2 * MAX_WAITING_BYTES;
/** Syncing as the file grows leaves little for the last sync, during which the reader stands still. */
export const BACKGROUND_SYNC_BYTES = 4 * 1024 * 1024;

/** A file that is written in the background: one buffer fills while the other goes to the disk. */
export class StagedFile {
  /** Of what has reached the disk. */
  byteLength = 0;
  #filling: GrowableBuffer;
  #spare: GrowableBuffer;
  #unsyncedBytes = 0;
  #file: WritableFile | undefined;
  /** These two never reject: they leave their error in `failure`. */
  #writing: Promise<void> | undefined;
  #syncing: Promise<void> | undefined;
  /** Kept for good: after a failed write or sync the file has a hole, whatever later calls say. */
  readonly #failure = new AbortController();
  readonly #staging: Staging;
  readonly #slot: Slot;
  readonly #compressor: GzipCompressor | undefined;
  readonly #handedDown: GrowableBuffer[];

  /** @param handedDown The buffers of the file before, which this takes out, and puts back when it is sealed. */
  constructor(staging: Staging, slot: Slot, compressor: GzipCompressor | undefined, handedDown: GrowableBuffer[]) {
    this.#handedDown = handedDown;
    this.#filling = handedDown.pop() ?? new GrowableBuffer();
    this.#spare = handedDown.pop() ?? new GrowableBuffer();
    this.#compressor = compressor;
    this.#staging = staging;
    this.#slot = slot;
    this.#startWriting(this.#create());
  }

  /** Copies the bytes. Returns a promise only when the disk has fallen behind. */
  append(bytes: Uint8Array): Promise<void> | undefined {
    this.#failure.signal.throwIfAborted();
    const needed = this.#filling.length + bytes.length;
    if (needed > this.#filling.bytes.length)
      this.#filling.resize(Math.max(needed, Math.min(needed * 4, USUAL_BUFFER_BYTES)));
    this.#filling.append(bytes);
    this.#writeIfDue();
    if (this.#filling.length < MAX_WAITING_BYTES) return undefined;
    return this.#writing?.then(() => this.#failure.signal.throwIfAborted());
  }

  /** Makes the file and its name durable, and closes it. */
  async seal(): Promise<void> {
    try {
      await this.#written();
      const file = this.#file!;
      this.#startWriting(this.#write(file, this.#takeWaiting(), true));
      await this.#written();
      await Promise.all([file.sync(), this.#syncing]);
      this.#failure.signal.throwIfAborted();
    } finally {
      await this.#close();
    }
    this.#handedDown.push(...[this.#filling, this.#spare].filter(({ bytes }) => bytes.length <= USUAL_BUFFER_BYTES));
    // A writer keeps its sealed files until the barrier.
    this.#filling = this.#spare = new GrowableBuffer();
    await this.#slot.finish(this.byteLength);
  }

  /** Stops writing, and closes the file. */
  async abandon(): Promise<void> {
    this.#failure.abort(new Error('the writer is closed'));
    await this.#close();
  }

  async #written(): Promise<void> {
    while (this.#writing) await this.#writing;
    this.#failure.signal.throwIfAborted();
  }

  async #close(): Promise<void> {
    await this.#writing;
    await this.#syncing;
    const file = this.#file;
    this.#file = undefined;
    await file?.close();
  }

  async #create(): Promise<void> {
    this.#file = await this.#slot.open();
    this.#startSyncing(this.#staging.syncNames());
  }

  #writeIfDue(): void {
    if (this.#writing || this.#failure.signal.aborted || this.#filling.length < WRITE_BYTES) return;
    this.#startWriting(this.#write(this.#file!, this.#takeWaiting(), false));
  }

  #takeWaiting(): Uint8Array {
    const bytes = this.#filling.written();
    this.#filling.length = 0;
    [this.#filling, this.#spare] = [this.#spare, this.#filling];
    return bytes;
  }

  async #write(file: WritableFile, plain: Uint8Array, isLast: boolean): Promise<void> {
    const bytes = this.#compressor ? await this.#compressor.compress(plain, isLast) : plain;
    if (bytes.length > 0) await file.append(bytes);
    this.byteLength += bytes.length;
    this.#unsyncedBytes += bytes.length;
    if (isLast || this.#syncing || this.#unsyncedBytes < BACKGROUND_SYNC_BYTES) return;
    this.#unsyncedBytes = 0;
    this.#startSyncing(file.sync());
  }

  #startWriting(step: Promise<void>): void {
    this.#writing = this.#keepingFailure(step).then(() => {
      this.#writing = undefined;
      this.#writeIfDue();
    });
  }

  #startSyncing(step: Promise<void>): void {
    this.#syncing = this.#keepingFailure(step).then(() => {
      this.#syncing = undefined;
    });
  }

  #keepingFailure(step: Promise<void>): Promise<void> {
    return step.catch((error: unknown) => this.#failure.abort(error));
  }
}

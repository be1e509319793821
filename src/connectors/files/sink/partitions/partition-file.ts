import { GrowableBuffer } from '../../../../bytes/growable-buffer.ts';
import type { GzipCompressor } from '../../../../formats/compression/gzip-compressor.ts';
import type { Slot } from '../output/output.ts';

/** A staged file that is open only while a piece is written, so that a writer can have any number in hand. */
export class PartitionFile {
  /** Of what has reached the disk. */
  byteLength = 0;
  /** Whether it has been given all its bytes. */
  isEnded = false;
  /** Whether its last piece has been taken. */
  isSealed = false;
  readonly slot: Slot;
  readonly folder: string;
  #waiting = new GrowableBuffer();
  /** What the slot kept in memory of the last piece. */
  #keptBytes = 0;
  readonly #compressor: GzipCompressor | undefined;

  constructor(slot: Slot, folder: string, compressor: GzipCompressor | undefined) {
    this.slot = slot;
    this.folder = folder;
    this.#compressor = compressor;
  }

  get bufferBytes(): number {
    return this.#waiting.bytes.length + this.#keptBytes;
  }

  get unsentBytes(): number {
    return this.#waiting.length + this.#keptBytes;
  }

  /** Copies the bytes. */
  append(bytes: Uint8Array): void {
    this.#waiting.append(bytes);
  }

  /**
   * Takes what is waiting, and returns the step that writes it, which gives the number of bytes that stay in memory. The
   * steps must run in order.
   */
  takePiece(): () => Promise<number> {
    const plain = this.#waiting.written();
    const isLast = this.isEnded;
    this.isSealed = isLast;
    this.#waiting = new GrowableBuffer();
    this.#keptBytes = 0;
    return async () => {
      if (plain.length === 0 && this.byteLength === 0) return 0;
      const bytes = this.#compressor ? await this.#compressor.compress(plain, isLast) : plain;
      if (bytes.length > 0) await this.#write(bytes);
      if (isLast) await this.slot.finish(this.byteLength);
      return (this.#keptBytes = this.slot.heldBytes);
    };
  }

  async #write(bytes: Uint8Array): Promise<void> {
    const file = await this.slot.open();
    try {
      await file.append(bytes);
      // Now, not at the barrier: a later descriptor may never hear of a write that failed.
      await file.sync();
    } finally {
      await file.close();
    }
    this.byteLength += bytes.length;
  }
}

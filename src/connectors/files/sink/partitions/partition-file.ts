import type { GzipCompressor } from '../../../../formats/compression/gzip-compressor.ts';
import type { Slot } from '../output/output.ts';

const NO_BYTES = Buffer.alloc(0);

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
  #buffer = NO_BYTES;
  #waitingBytes = 0;
  /** What the slot kept in memory of the last piece. */
  #keptBytes = 0;
  readonly #compressor: GzipCompressor | undefined;

  constructor(slot: Slot, folder: string, compressor: GzipCompressor | undefined) {
    this.slot = slot;
    this.folder = folder;
    this.#compressor = compressor;
  }

  get bufferBytes(): number {
    return this.#buffer.length + this.#keptBytes;
  }

  get unsentBytes(): number {
    return this.#waitingBytes + this.#keptBytes;
  }

  /** Copies the bytes. */
  append(bytes: Uint8Array): void {
    const needed = this.#waitingBytes + bytes.length;
    if (needed > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(needed, this.#buffer.length * 2));
      this.#buffer.copy(larger, 0, 0, this.#waitingBytes);
      this.#buffer = larger;
    }
    this.#buffer.set(bytes, this.#waitingBytes);
    this.#waitingBytes = needed;
  }

  /**
   * Takes what is waiting, and returns the step that writes it, which gives the number of bytes that stay in memory. The
   * steps must run in order.
   */
  takePiece(): () => Promise<number> {
    const plain = this.#buffer.subarray(0, this.#waitingBytes);
    const isLast = this.isEnded;
    this.isSealed = isLast;
    this.#buffer = NO_BYTES;
    this.#waitingBytes = this.#keptBytes = 0;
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

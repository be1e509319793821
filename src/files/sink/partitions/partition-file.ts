import type { FileSystem } from '../../../disk/file-system.ts';
import type { GzipCompressor } from '../gzip-compressor.ts';
import { checkStagedSize, createStaged } from '../staging-steps.ts';

const NO_BYTES = Buffer.alloc(0);

/** A staged file that is open only while a piece is written, so that a writer can have any number in hand. */
export class PartitionFile {
  /** Of what has reached the disk. */
  byteLength = 0;
  /** Whether it has been given all its bytes. */
  isEnded = false;
  /** Whether its last piece has been taken. */
  isSealed = false;
  readonly name: string;
  readonly folder: string;
  private buffer = NO_BYTES;
  private waitingBytes = 0;
  private readonly compressor: GzipCompressor | undefined;

  constructor(name: string, folder: string, compressor: GzipCompressor | undefined) {
    this.name = name;
    this.folder = folder;
    this.compressor = compressor;
  }

  get bufferBytes(): number {
    return this.buffer.length;
  }

  /** Copies the bytes. */
  append(bytes: Uint8Array): void {
    const needed = this.waitingBytes + bytes.length;
    if (needed > this.buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(needed, this.buffer.length * 2));
      this.buffer.copy(larger, 0, 0, this.waitingBytes);
      this.buffer = larger;
    }
    this.buffer.set(bytes, this.waitingBytes);
    this.waitingBytes = needed;
  }

  /** Takes what is waiting, and returns the step that makes it durable. The steps must run in order. */
  takePiece(disk: FileSystem, path: string): () => Promise<void> {
    const plain = this.buffer.subarray(0, this.waitingBytes);
    const isLast = this.isEnded;
    this.isSealed = isLast;
    this.buffer = NO_BYTES;
    this.waitingBytes = 0;
    return async () => {
      if (plain.length === 0 && this.byteLength === 0) return;
      const bytes = this.compressor ? await this.compressor.compress(plain, isLast) : plain;
      if (bytes.length > 0) await this.write(disk, path, bytes);
      if (isLast) await checkStagedSize(disk, path, this.byteLength);
    };
  }

  private async write(disk: FileSystem, path: string, bytes: Uint8Array): Promise<void> {
    const file = await (this.byteLength === 0 ? createStaged(disk, path) : disk.reopenFile(path));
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

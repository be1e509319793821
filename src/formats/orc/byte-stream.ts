import type { BlockCodec } from '../compression/block-codecs.ts';
import { blockTooLarge, type ContentError, damaged } from '../../bytes/content-errors.ts';
import { asBuffer } from '../../table/value-forms.ts';

const CHUNK_HEADER_BYTES = 3;
const NO_BYTES: Buffer = Buffer.alloc(0);

export interface Compression {
  readonly codec: BlockCodec;
  /** The most that one chunk holds. */
  readonly blockBytes: number;
}

/** One of a file's streams, with one chunk of it decompressed at a time. */
export class ByteStream {
  readonly #stored: Buffer;
  readonly #compression: Compression | undefined;
  #storedOffset = 0;
  #chunk = NO_BYTES;
  #offset = 0;

  constructor(stored: Buffer, compression: Compression | undefined) {
    this.#stored = stored;
    this.#compression = compression;
  }

  byte(): number {
    if (this.#offset === this.#chunk.length && !this.#nextChunk()) throw endsEarly();
    return this.#chunk[this.#offset++]!;
  }

  /** The caller must have checked the length against its limit. `convert` may not keep the buffer's contents. */
  take<T>(length: number, convert: (bytes: Buffer, start: number, end: number) => T): T {
    const start = this.#offset;
    if (start + length <= this.#chunk.length) return convert(this.#chunk, start, (this.#offset += length));
    const joined = Buffer.allocUnsafe(length);
    for (let filled = 0; filled < length;) {
      if (this.#offset === this.#chunk.length && !this.#nextChunk()) throw endsEarly();
      const count = this.#chunk.copy(joined, filled, this.#offset);
      this.#offset += count;
      filled += count;
    }
    return convert(joined, 0, length);
  }

  /** All of a stream that has not been read from. `what` names it in a refusal. */
  whole(what: string, maxBytes: number): Buffer {
    const chunks: Buffer[] = [];
    let length = 0;
    while (this.#nextChunk()) {
      length += this.#chunk.length;
      if (length > maxBytes) throw blockTooLarge(what, maxBytes);
      chunks.push(this.#chunk);
    }
    return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks, length);
  }

  #nextChunk(): boolean {
    while (this.#storedOffset < this.#stored.length) {
      this.#chunk = this.#compression
        ? this.#decompressChunk(this.#compression)
        : this.#takeStored(this.#stored.length);
      this.#offset = 0;
      if (this.#chunk.length > 0) return true;
    }
    return false;
  }

  #decompressChunk({ codec, blockBytes }: Compression): Buffer {
    const header = this.#takeStored(CHUNK_HEADER_BYTES).readUIntLE(0, CHUNK_HEADER_BYTES);
    const stored = this.#takeStored(header >> 1);
    // A chunk that would not shrink is left as it was.
    return header & 1 ? stored : asBuffer(codec(stored, blockBytes));
  }

  #takeStored(length: number): Buffer {
    const start = this.#storedOffset;
    this.#storedOffset += length;
    if (this.#storedOffset > this.#stored.length) throw damaged('a compressed chunk is longer than its stream');
    return this.#stored.subarray(start, this.#storedOffset);
  }
}

export function endsEarly(): ContentError {
  return damaged('a stream ends before its last value');
}

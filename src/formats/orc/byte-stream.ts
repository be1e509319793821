import { asBuffer, NO_BYTES } from '../../bytes/buffers.ts';
import { ByteCursor } from '../../bytes/byte-cursor.ts';
import type { BlockCodec } from '../compression/block-codecs.ts';
import { blockTooLarge, type ContentError, damaged } from '../../bytes/content-errors.ts';

const CHUNK_HEADER_BYTES = 3;

export interface Compression {
  readonly codec: BlockCodec;
  /** The most that one chunk holds. */
  readonly blockBytes: number;
}

/** One of a file's streams, with one chunk of it decompressed at a time. */
export class ByteStream extends ByteCursor {
  readonly #stored: Buffer;
  readonly #compression: Compression | undefined;
  #storedOffset = 0;

  constructor(stored: Buffer, compression: Compression | undefined) {
    super(NO_BYTES, tooLong);
    this.#stored = stored;
    this.#compression = compression;
  }

  protected override refill(): void {
    const chunk = this.#nextChunk();
    if (!chunk) throw endsEarly();
    this.bytes = chunk;
    this.offset = 0;
  }

  /** The caller must have checked the length against its limit. `convert` may not keep the buffer's contents. */
  take<T>(length: number, convert: (bytes: Buffer, start: number, end: number) => T): T {
    const start = this.offset;
    if (start + length <= this.bytes.length) return convert(this.bytes, start, (this.offset += length));
    const joined = Buffer.allocUnsafe(length);
    for (let filled = 0; filled < length;) {
      if (this.offset === this.bytes.length) this.refill();
      const count = this.bytes.copy(joined, filled, this.offset);
      this.offset += count;
      filled += count;
    }
    return convert(joined, 0, length);
  }

  /** All of a stream that has not been read from. `what` names it in a refusal. */
  whole(what: string, maxBytes: number): Buffer {
    const chunks: Buffer[] = [];
    let length = 0;
    for (let chunk = this.#nextChunk(); chunk; chunk = this.#nextChunk()) {
      length += chunk.length;
      if (length > maxBytes) throw blockTooLarge(what, maxBytes);
      chunks.push(chunk);
    }
    return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks, length);
  }

  #nextChunk(): Buffer | undefined {
    while (this.#storedOffset < this.#stored.length) {
      const chunk = this.#compression
        ? this.#decompressChunk(this.#compression)
        : this.#takeStored(this.#stored.length);
      if (chunk.length > 0) return chunk;
    }
    return undefined;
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

function tooLong(): ContentError {
  return damaged('a number is longer than its type allows');
}

import { blockTooLarge, damaged } from '../../bytes/content-errors.ts';
import { allocate, createZstdDecoder, isWorthKeeping, zstdError } from './zstd-decoder.ts';

const PIECE_BYTES = 128 * 1024;
const FRAME_MAGIC = 0xfd2fb528;
const MAX_HEADER_BYTES = 18;
const SINGLE_SEGMENT = 0x20;
/** The decoder's cursors are three words each: a pointer, a size and a position. */
const CURSOR_BYTES = 12;

/** Left by a stream that ended well, for the next. */
let spare: FrameDecoder | undefined;

/**
 * Decompresses any number of frames, in pieces of at most 128 KiB that are the caller's to keep. A frame's checksum
 * comes at its end, so its pieces are proven only once the iteration has gone past them. Damage, an early end and a
 * window past the limit are each a `ContentError`.
 */
export async function* zstdStream(
  chunks: AsyncIterable<Uint8Array>,
  maxWindowBytes: number,
): AsyncIterable<Uint8Array> {
  const frames = spare ?? new FrameDecoder();
  spare = undefined;
  frames.begin(maxWindowBytes);
  for await (const chunk of chunks) yield* frames.push(chunk);
  if (!frames.isComplete) throw damaged('the zstd data is cut short');
  if (isWorthKeeping(frames.decoder)) spare = frames;
}

/** Has a decoder of its own, so that a stream which is left half-way needs no closing. */
class FrameDecoder {
  isComplete = false;
  readonly decoder = createZstdDecoder();
  readonly #context = this.decoder.ZSTD_createDCtx();
  readonly #cursors = allocate(this.decoder, 2 * CURSOR_BYTES);
  readonly #input = allocate(this.decoder, PIECE_BYTES);
  readonly #output = allocate(this.decoder, PIECE_BYTES);
  #maxWindowBytes = 0;
  /** The first bytes of the frame in hand. */
  #header = Buffer.alloc(0);

  begin(maxWindowBytes: number): void {
    this.isComplete = false;
    this.#maxWindowBytes = maxWindowBytes;
  }

  *push(chunk: Uint8Array): Iterable<Uint8Array> {
    for (let start = 0; start < chunk.length; start += PIECE_BYTES) {
      yield* this.#decode(chunk.subarray(start, start + PIECE_BYTES));
    }
  }

  *#decode(input: Uint8Array): Iterable<Uint8Array> {
    const decoder = this.decoder;
    new Uint8Array(decoder.memory.buffer).set(input, this.#input);
    for (let position = 0, mayHoldMore = false; position < input.length || mayHoldMore;) {
      this.#checkWindow(input.subarray(position));
      this.#cursorWords().set([this.#input, input.length, position, this.#output, PIECE_BYTES, 0]);
      const result = decoder.ZSTD_decompressStream(this.#context, this.#cursors + CURSOR_BYTES, this.#cursors);
      if (result < 0) throw zstdError(result);
      const words = this.#cursorWords();
      const length = words[5]!;
      position = words[2]!;
      this.isComplete = result === 0;
      if (this.isComplete) this.#header = Buffer.alloc(0);
      mayHoldMore = length === PIECE_BYTES && !this.isComplete;
      if (length > 0) yield new Uint8Array(decoder.memory.buffer, this.#output, length).slice();
    }
  }

  /** Made anew each time: a view is void once the memory has grown. */
  #cursorWords(): Uint32Array {
    return new Uint32Array(this.decoder.memory.buffer, this.#cursors, 6);
  }

  /** The decoder takes the window's memory as soon as it has the whole header, so this sees the bytes first. */
  #checkWindow(next: Uint8Array): void {
    if (this.#header.length === MAX_HEADER_BYTES) return;
    this.#header = Buffer.concat([this.#header, next.subarray(0, MAX_HEADER_BYTES - this.#header.length)]);
    const bytes = windowBytesOf(this.#header);
    if (bytes > this.#maxWindowBytes) throw blockTooLarge(`a zstd window of ${bytes} bytes`, this.#maxWindowBytes);
  }
}

/** RFC 8878, 3.1.1.1. Zero for a skippable frame, and for a header that is not whole yet. */
function windowBytesOf(header: Buffer): number {
  if (header.length < 6 || header.readUInt32LE(0) !== FRAME_MAGIC) return 0;
  const flags = header[4]!;
  if (!(flags & SINGLE_SEGMENT)) return 2 ** (10 + (header[5]! >> 3)) * (1 + (header[5]! & 7) / 8);
  // The window is the whole content.
  const start = 5 + [0, 1, 2, 4][flags & 3]!;
  const width = 1 << (flags >> 6);
  if (header.length < start + width) return 0;
  if (width === 8) return Number(header.readBigUInt64LE(start));
  return header.readUIntLE(start, width) + (width === 2 ? 256 : 0);
}

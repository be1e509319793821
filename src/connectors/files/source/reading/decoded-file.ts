import { ChangedWhileReadError, displayPath } from '../input/file-errors.ts';
import { recordTooLarge } from '../../../../formats/limits.ts';
import { extendChecksum } from '../input/checksum.ts';
import { chunksOf, type InputFile } from '../input/input-file.ts';

/** Up to this size, what the first pass decoded is kept, and there is no second. */
const MAX_KEPT_BYTES = 4 * 1024 * 1024;

export type Decode = (chunks: AsyncIterable<Buffer>) => AsyncIterable<Buffer>;

export interface DecodingSettings {
  /** A longer run without one of these bytes ends the first pass, so that a bomb is refused quickly. */
  readonly separators: readonly number[];
  readonly maxRecordBytes: number;
  readonly signal: AbortSignal;
}

/**
 * A file as it is once decompressed or recoded. All of it is decoded before any is handed out: a checksum comes at the
 * end, and by then the first rows could be committed. Closing this leaves the stored file open.
 */
export async function decodedFile(stored: InputFile, decode: Decode, settings: DecodingSettings): Promise<InputFile> {
  const { separators, maxRecordBytes, signal } = settings;
  const proven = provenChunks(stored, signal);
  let kept: Buffer[] | undefined = [];
  let size = 0;
  let unbroken = 0;
  for await (const piece of decode(proven())) {
    signal.throwIfAborted();
    size += piece.length;
    if (size > MAX_KEPT_BYTES) kept = undefined;
    kept?.push(piece);
    unbroken = separators.some((byte) => piece.includes(byte)) ? 0 : unbroken + piece.length;
    if (unbroken > maxRecordBytes) throw recordTooLarge(displayPath(stored.path), maxRecordBytes);
  }
  const whole = kept && Buffer.concat(kept);
  const window = new SlidingWindow(() => decode(proven()));
  return {
    path: stored.path,
    stamp: stored.stamp,
    modifiedAtMs: stored.modifiedAtMs,
    size,
    isSequential: true,
    read: (at, length) => (whole ? Promise.resolve(whole.subarray(at, at + length)) : window.read(at, length)),
    close: () => window.close(),
  };
}

/** Every pass gives the bytes that the first gave, or fails. */
function provenChunks(stored: InputFile, signal: AbortSignal): () => AsyncGenerator<Buffer> {
  const checksums: number[] = [];
  return async function* () {
    let index = 0;
    for await (const chunk of chunksOf(stored, 0, stored.size)) {
      signal.throwIfAborted();
      const checksum = extendChecksum(0, chunk);
      if ((checksums[index++] ??= checksum) !== checksum) throw new ChangedWhileReadError(stored.path);
      yield chunk;
    }
  };
}

/** Holds a stream's bytes from the start of the last read on. */
class SlidingWindow {
  readonly #open: () => AsyncIterable<Buffer>;
  #stream: AsyncIterator<Buffer> | undefined;
  #start = 0;
  #bytes: Buffer = Buffer.alloc(0);

  constructor(open: () => AsyncIterable<Buffer>) {
    this.#open = open;
  }

  async read(position: number, length: number): Promise<Buffer> {
    if (position < this.#start) await this.close();
    this.#stream ??= this.#open()[Symbol.asyncIterator]();
    const pieces = [this.#bytes.subarray(position - this.#start)];
    for (let end = this.#start + this.#bytes.length; end < position + length;) {
      const next = await this.#stream.next();
      if (next.done) break;
      if (end + next.value.length > position) pieces.push(next.value.subarray(Math.max(0, position - end)));
      end += next.value.length;
    }
    this.#start = position;
    this.#bytes = pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces);
    return this.#bytes.subarray(0, length);
  }

  async close(): Promise<void> {
    const stream = this.#stream;
    this.#stream = undefined;
    this.#start = 0;
    this.#bytes = Buffer.alloc(0);
    await stream?.return?.();
  }
}

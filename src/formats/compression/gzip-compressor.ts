import { promisify } from 'node:util';
import { constants, crc32, deflateRaw } from 'node:zlib';

const deflate = promisify(deflateRaw);

/** Deflate, with no name, time or system. */
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);
/** Room for what deflate adds to bytes that it cannot shrink. */
const SLACK_BYTES = 1024;

/**
 * Makes one gzip member of a file's pieces, since some readers stop after the first member. Each piece is deflated by
 * itself in the thread pool, so a file holds no zlib memory between two pieces.
 */
export class GzipCompressor {
  #checksum = 0;
  #inputBytes = 0;
  #hasBegun = false;

  /** One call at a time. The bytes must stay as they are until it settles. */
  async compress(bytes: Uint8Array, isLast: boolean): Promise<Uint8Array> {
    const parts = this.#hasBegun ? [] : [HEADER];
    this.#hasBegun = true;
    // zlib answers 0 for an empty array that has no memory behind it.
    if (bytes.length > 0) this.#checksum = crc32(bytes, this.#checksum);
    this.#inputBytes += bytes.length;
    const finishFlush = isLast ? constants.Z_FINISH : constants.Z_SYNC_FLUSH;
    // Each full output chunk waits for a turn of the reader's busy thread, so one chunk takes it all.
    parts.push(await deflate(bytes, { finishFlush, chunkSize: bytes.length + SLACK_BYTES }));
    if (isLast) parts.push(this.#trailer());
    return Buffer.concat(parts);
  }

  #trailer(): Buffer<ArrayBuffer> {
    const trailer = Buffer.alloc(8);
    trailer.writeUInt32LE(this.#checksum, 0);
    trailer.writeUInt32LE(this.#inputBytes % 2 ** 32, 4);
    return trailer;
  }
}

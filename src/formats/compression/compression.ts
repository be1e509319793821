import { isUtf8 } from 'node:buffer';
import { extname } from 'node:path';
import { createBrotliDecompress, createGunzip } from 'node:zlib';
import { messageOf } from '../../../actors/contracts/errors.ts';
import { asBuffer } from '../../bytes/buffers.ts';
import { ContentError, damaged, located } from '../../bytes/content-errors.ts';
import { countControls, isBinary } from './signatures.ts';

export type Compression = 'gzip' | 'zstd' | 'brotli';

const BY_EXTENSION = new Map<string, Compression>([
  ['.gz', 'gzip'],
  ['.gzip', 'gzip'],
  ['.zst', 'zstd'],
  ['.zstd', 'zstd'],
  ['.br', 'brotli'],
]);
const PIECE_BYTES = 256 * 1024;
/** Less is taken for the stump of a compressed file. */
const LEAST_PLAIN_BYTES = 4;

export function compressionOfName(path: string): Compression | undefined {
  return BY_EXTENSION.get(extname(path).toLowerCase());
}

/** The contents go before the name, since a download may have been decompressed on its way. */
export function compressionOf(path: string, head: Buffer): Compression | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b) return 'gzip';
  const magic = head.length < 4 ? 0 : head.readUInt32LE(0);
  if (magic === 0xfd2fb528 || magic >>> 4 === 0x184d2a5) return 'zstd';
  const named = compressionOfName(path);
  if (named === undefined || named === 'brotli') return named;
  const lines = head.subarray(0, head.lastIndexOf(0x0a) + 1);
  return lines.length >= LEAST_PLAIN_BYTES && isUtf8(lines) && countControls(head) === 0 ? undefined : named;
}

/** Brotli has no signature, so only decompressing all of it can tell. This spares ordinary text the attempt. */
export function mayBeBrotli(head: Buffer): boolean {
  return isBinary(head) || (head.length < 4096 && (countControls(head) > 0 || !isUtf8(head)));
}

/** Its bytes are proven only once it has ended without an error. */
export async function* decompress(
  chunks: AsyncIterable<Buffer>,
  compression: Compression,
  name: string,
  maxBlockBytes: number,
): AsyncGenerator<Buffer> {
  try {
    if (compression !== 'zstd') return yield* inflate(chunks, compression);
    const { zstdStream } = await import('./zstd-stream.ts');
    for await (const piece of zstdStream(chunks, maxBlockBytes)) yield asBuffer(piece);
  } catch (error) {
    throw error instanceof ContentError ? located(name, error) : error;
  }
}

async function* inflate(chunks: AsyncIterable<Buffer>, compression: 'gzip' | 'brotli'): AsyncGenerator<Buffer, void> {
  const stream = (compression === 'gzip' ? createGunzip : createBrotliDecompress)({ chunkSize: PIECE_BYTES });
  // A write that meets damage never calls back.
  let endWrite: (() => void) | undefined;
  stream.once('close', () => endWrite?.());
  let isLeft = false;
  let failure: { readonly error: unknown } | undefined;

  /** zlib stops in silence where it takes the data to end, so whatever it has not consumed is looked at here. */
  async function feed(): Promise<void> {
    let offset = 0;
    for await (const chunk of chunks) {
      if (isLeft) return;
      if (stream.bytesWritten === offset && !stream.destroyed) {
        await new Promise<void>((resolve) => {
          endWrite = resolve;
          stream.write(chunk, () => resolve());
        });
      }
      const rest = chunk.subarray(Math.max(0, stream.bytesWritten - offset));
      offset += chunk.length;
      // Tapes and some writers pad gzip with zeros.
      if (rest.some((byte) => byte !== 0 || compression === 'brotli')) {
        throw damaged(`other bytes follow the end of the ${compression} data`);
      }
    }
    if (offset === 0) throw damaged(`the ${compression} data is cut short`);
    stream.end();
  }

  const feeding = feed().catch((error: unknown) => {
    if (!stream.errored) failure = { error };
    stream.destroy();
  });
  try {
    for await (const piece of stream) yield piece as Buffer;
    await feeding;
  } catch (error) {
    const isShort = (error as NodeJS.ErrnoException).code === 'Z_BUF_ERROR';
    const fault = isShort ? 'is cut short' : `is not valid (${messageOf(error)})`;
    failure ??= { error: damaged(`the ${compression} data ${fault}`, error) };
  } finally {
    isLeft = true;
    stream.destroy();
    await feeding;
  }
  if (failure) throw failure.error;
}

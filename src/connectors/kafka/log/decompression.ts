import { asBuffer } from '../../../bytes/buffers.ts';
import { BLOCK_CODECS } from '../../../formats/compression/block-codecs.ts';
import type { Client } from '../broker/client.ts';

/** Snappy and LZ4 need no limit: their formats cannot expand by more than about 22 and 255 times. */
const MAX_BATCH_BYTES = 512 << 20;
/** Java's zstd frames do not state their size. Most fit in this, which spares the decoder's memory. */
const USUAL_BATCH_BYTES = 8 << 20;

/** The client has zstd only from Node 22 on. */
function zstd(bytes: Buffer): Uint8Array {
  try {
    return BLOCK_CODECS.zstd(bytes, USUAL_BATCH_BYTES);
  } catch {
    return BLOCK_CODECS.zstd(bytes, MAX_BATCH_BYTES);
  }
}

/** @param codec As in a batch's attributes. */
export function decompress({ compressionsAlgorithms }: Client, codec: number, bytes: Buffer): Buffer {
  if (codec === 0) return bytes;
  if (codec === 1) return asBuffer(BLOCK_CODECS.gzip(bytes, MAX_BATCH_BYTES));
  if (codec === 2) return compressionsAlgorithms.snappy.decompressSync(bytes);
  if (codec === 3) return compressionsAlgorithms.lz4.decompressSync(bytes);
  if (codec === 4) return asBuffer(zstd(bytes));
  throw new Error(`codec ${codec} is unknown`);
}

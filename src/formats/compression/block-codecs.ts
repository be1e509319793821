import { brotliDecompressSync, gunzipSync, inflateRawSync } from 'node:zlib';
import { damaged } from '../../bytes/content-errors.ts';
import { lz4Block, lz4HadoopBlock } from './lz4.ts';
import { snappyBlock } from './snappy.ts';
import { zstdBlock } from './zstd-block.ts';

/**
 * `maxBytes` is the size that the file states for the block, which the caller has checked against its limit. A block
 * that holds more is damaged, and is refused without taking more memory than that.
 */
export type BlockCodec = (input: Uint8Array, maxBytes: number) => Uint8Array;

function fromZlib(name: string, run: (input: Uint8Array, options: { maxOutputLength: number }) => Buffer): BlockCodec {
  return (input, maxBytes) => {
    let output: Buffer | undefined;
    try {
      output = run(input, { maxOutputLength: Math.max(maxBytes, 1) });
    } catch (error) {
      const isTooLarge = (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
      if (!isTooLarge) throw damaged(`the ${name} data is not valid`, error);
    }
    if (!output || output.length > maxBytes) throw damaged(`a ${name} block holds more than its stated size`);
    return output;
  };
}

export const BLOCK_CODECS = {
  /** ORC's ZLIB, which has neither the header nor the checksum of that format. */
  deflate: fromZlib('zlib', inflateRawSync),
  gzip: fromZlib('gzip', gunzipSync),
  brotli: fromZlib('brotli', brotliDecompressSync),
  snappy: snappyBlock,
  lz4: lz4Block,
  lz4Hadoop: lz4HadoopBlock,
  zstd: zstdBlock,
} satisfies Record<string, BlockCodec>;

import { allocate, createZstdDecoder, type ZstdDecoder, zstdError } from './zstd-decoder.ts';

/** WebAssembly memory never shrinks, so a decoder that one large block has grown past this is let go. */
const MAX_KEPT_BYTES = 32 * 1024 * 1024;

let kept: ZstdDecoder | undefined;

export function zstdBlock(input: Uint8Array, maxBytes: number): Uint8Array {
  const decoder = kept ?? createZstdDecoder();
  kept = undefined;
  const start = allocate(decoder, input.length + maxBytes);
  const outputStart = start + input.length;
  new Uint8Array(decoder.memory.buffer).set(input, start);
  const length = decoder.ZSTD_decompress(outputStart, maxBytes, start, input.length);
  if (length < 0) throw zstdError(length);
  const output = new Uint8Array(decoder.memory.buffer).slice(outputStart, outputStart + length);
  decoder.free(start);
  if (decoder.memory.buffer.byteLength <= MAX_KEPT_BYTES) kept = decoder;
  return output;
}

import { allocate, createZstdDecoder, isWorthKeeping, type ZstdDecoder, zstdError } from './zstd-decoder.ts';

let kept: ZstdDecoder | undefined;

export function zstdBlock(input: Uint8Array, maxBytes: number): Uint8Array {
  const decoder = kept ?? createZstdDecoder();
  kept = undefined;
  const start = allocate(decoder, input.length + maxBytes);
  const outputStart = start + input.length;
  new Uint8Array(decoder.memory.buffer).set(input, start);
  const length = decoder.ZSTD_decompress(outputStart, maxBytes, start, input.length);
  const output = new Uint8Array(decoder.memory.buffer).slice(outputStart, outputStart + Math.max(length, 0));
  decoder.free(start);
  if (isWorthKeeping(decoder)) kept = decoder;
  if (length < 0) throw zstdError(length);
  return output;
}

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type ContentError, damaged, unsupported } from '../../bytes/content-errors.ts';

/** The C interface of the reference decoder. A pointer is an offset into `memory`, and a negative size is an error. */
export interface ZstdDecoder {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(bytes: number): number;
  free(pointer: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_decompress(output: number, capacity: number, input: number, length: number): number;
  ZSTD_decompressStream(context: number, outputCursor: number, inputCursor: number): number;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: ZstdDecoder };
};

/** In base 64, beginning with the magic number of WebAssembly. */
const EMBEDDED_MODULE = /AGFzbQ[\w+/=]+/;
const [WINDOW_TOO_LARGE, CHECKSUM_WRONG, DICTIONARY_WRONG, OUT_OF_MEMORY, OUTPUT_TOO_SMALL] = [-16, -22, -32, -64, -70];
const MAX_KEPT_BYTES = 32 * 1024 * 1024;

let compiled: object | undefined;

/**
 * Node 20 has no zstd. `zstddec` holds the reference decoder as WebAssembly, but its wrapper ignores error codes and
 * so loops for ever on damage. Only the module is taken from it, which is why its version is pinned.
 */
export function createZstdDecoder(): ZstdDecoder {
  if (!compiled) {
    const wrapper = readFileSync(createRequire(import.meta.url).resolve('zstddec/stream'), 'latin1');
    compiled = new WebAssembly.Module(Buffer.from(EMBEDDED_MODULE.exec(wrapper)![0], 'base64'));
  }
  return new WebAssembly.Instance(compiled, { env: { emscripten_notify_memory_growth(): void {} } }).exports;
}

/** Making a decoder takes milliseconds. But its memory never shrinks, so one that has grown large is let go. */
export function isWorthKeeping(decoder: ZstdDecoder): boolean {
  return decoder.memory.buffer.byteLength <= MAX_KEPT_BYTES;
}

export function allocate(decoder: ZstdDecoder, bytes: number): number {
  const pointer = bytes < 2 ** 31 ? decoder.malloc(Math.max(bytes, 1)) : 0;
  if (pointer === 0) throw zstdError(OUT_OF_MEMORY);
  return pointer;
}

export function zstdError(code: number): ContentError {
  const recompress = 'Decompress the file with the zstd command first.';
  if (code === DICTIONARY_WRONG) return unsupported('zstd with a dictionary', recompress);
  if (code === WINDOW_TOO_LARGE) return unsupported('a zstd window of more than 128 MiB', recompress);
  if (code === OUT_OF_MEMORY) return unsupported('a zstd block of this size', 'Write the file with smaller blocks.');
  if (code === CHECKSUM_WRONG) return damaged('the zstd data does not match its checksum');
  if (code === OUTPUT_TOO_SMALL) return damaged('a zstd block holds more than its stated size');
  return damaged('the zstd data is not valid');
}

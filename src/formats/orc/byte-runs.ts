import type { ByteStream } from './byte-stream.ts';

const MIN_REPEATS = 3;

/** The run-length encoding of bytes. They come unsigned. */
export function byteRuns(stream: ByteStream): () => number {
  let left = 0;
  let repeated: number | undefined;
  return () => {
    if (left === 0) {
      const header = stream.byte();
      left = header < 0x80 ? header + MIN_REPEATS : 0x100 - header;
      repeated = header < 0x80 ? stream.byte() : undefined;
    }
    left--;
    return repeated ?? stream.byte();
  };
}

/** Eight to a byte, the highest bit first. */
export function booleanRuns(stream: ByteStream): () => boolean {
  const nextByte = byteRuns(stream);
  let bits = 0;
  let mask = 0;
  return () => {
    mask >>= 1;
    if (mask === 0) {
      bits = nextByte();
      mask = 0x80;
    }
    return (bits & mask) !== 0;
  };
}

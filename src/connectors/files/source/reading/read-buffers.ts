import { READ_BYTES } from '../input/input-file.ts';

/** A read, and the few bytes before it that are read again. */
const BUFFER_BYTES = READ_BYTES + 1024;
const MOST_KEPT = 16;

/**
 * Buffers to read into again. One waits in a queue for long enough to count as old, and V8 lets dozens of megabytes of old
 * ones pile up. The list is held weakly, so that a thread that has stopped reading keeps none.
 */
let kept: WeakRef<Buffer[]> | undefined;

/** `undefined` for a length that is not near that of a usual read. */
export function bufferFor(length: number): Buffer | undefined {
  if (length > BUFFER_BYTES || length < BUFFER_BYTES / 4) return undefined;
  return kept?.deref()?.pop() ?? Buffer.allocUnsafeSlow(BUFFER_BYTES);
}

/** Nothing may look at its bytes any more. One that is never given back is collected as usual. */
export function giveBack(buffer: Buffer): void {
  const buffers = kept?.deref();
  if (!buffers) kept = new WeakRef([buffer]);
  else if (buffers.length < MOST_KEPT) buffers.push(buffer);
}

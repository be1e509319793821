import { setMaxListeners } from 'node:events';

/** Runs one request with a signal of its own, which aborts at the limit, with `signal`, and after a failure. */
export async function withTimeLimit<T>(
  limitMs: number,
  signal: AbortSignal | undefined,
  run: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted();
  const ending = new AbortController();
  const abort = (): void => ending.abort();
  const timer = setTimeout(abort, limitMs);
  // Many requests share a signal, and Node would print a warning at the eleventh.
  if (signal) setMaxListeners(0, signal);
  signal?.addEventListener('abort', abort);
  try {
    return await run(ending.signal);
  } catch (error) {
    // An answer that was refused unread still holds its socket.
    abort();
    throw error;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}

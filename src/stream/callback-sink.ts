import type { Batch, Sink, WriterContext } from '../../actors/contracts/sink.ts';

/** A sink that cannot commit: a checkpoint only waits until the callback is done, so a batch may come again. */
export function callbackSink<T>(callback: (batch: Batch<T>, context: WriterContext) => unknown): Sink<T, never> {
  return {
    createWriter: (context) => ({
      write: (batch) => callback(batch, context) as void | Promise<void>,
      prepare: () => undefined,
    }),
    commit: () => undefined,
  };
}

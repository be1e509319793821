import type { SinkWriter } from '../../../../actors/contracts/sink.ts';

/** A writer that is made at the first write, once its format's code is loaded. */
export function deferredWriter<T, P>(load: () => Promise<void>, create: () => SinkWriter<T, P>): SinkWriter<T, P> {
  let writer: SinkWriter<T, P> | undefined;
  let isClosed = false;
  return {
    write: (batch) =>
      writer ? writer.write(batch) : load().then(() => (isClosed ? undefined : (writer = create()).write(batch))),
    prepare: (checkpointId) => writer?.prepare(checkpointId),
    close() {
      isClosed = true;
      return writer?.close?.();
    },
  };
}

import type { Sink } from '../../../actors/contracts/sink.ts';
import type { Encoder } from '../../formats/encoder.ts';
import type { FileFormat } from '../../formats/format.ts';
import { callbackSink } from '../../stream/callback-sink.ts';
import { printable } from '../output/printable.ts';

/**
 * At least once. Each batch is one write, so lines never interleave, and its reader waits until that is taken. The
 * readers of a thread share an encoder, so they share a CSV header.
 */
export function standardOutputSink(format: FileFormat<unknown>, isTerminal: boolean): Sink<unknown> {
  let encoder: Encoder | undefined;
  return callbackSink(({ records }, context) => {
    encoder ??= format.createEncoder(context);
    const bytes = Buffer.from(encoder.encode(records));
    const chunk = isTerminal ? bytes.toString().split(/\r?\n/).map(printable).join('\n') : bytes;
    return new Promise<void>((resolve, reject) => {
      process.stdout.write(chunk, (error) => (error ? reject(error) : resolve()));
    });
  });
}

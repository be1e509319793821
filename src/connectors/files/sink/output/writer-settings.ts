import type { Encoder } from '../../../../formats/encoder.ts';
import type { GzipCompressor } from '../../../../formats/compression/gzip-compressor.ts';
import type { Staging } from './output.ts';

export interface WriterSettings {
  readonly staging: Staging;
  /** For messages. */
  readonly directory: string;
  /** With the dot. */
  readonly extension: string;
  readonly createEncoder: () => Encoder;
  /** For one file. Undefined where the output is not compressed. */
  readonly createCompressor: () => GzipCompressor | undefined;
}

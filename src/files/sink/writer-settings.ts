import type { WriterContext } from '../../../actors/contracts/sink.ts';
import type { FileSystem } from '../../disk/file-system.ts';
import type { Encoder } from '../encoders/encoder.ts';
import type { GzipCompressor } from './gzip-compressor.ts';

export interface WriterSettings {
  readonly disk: FileSystem;
  readonly directory: string;
  /** With the dot. */
  readonly extension: string;
  readonly context: WriterContext;
  readonly createEncoder: () => Encoder;
  /** For one file. Undefined where the output is not compressed. */
  readonly createCompressor: () => GzipCompressor | undefined;
}

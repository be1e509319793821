import type { Encoder, EncoderContext } from './encoders/encoder.ts';
import type { TextSyntax } from './formats/text-syntax.ts';

/** How records are laid out in a file. Make one with `lines()`, `jsonLines()` or `csv()`: its members may change. */
export interface FileFormat<T> {
  readonly name: string;
  /** Of the files that a sink writes, with the dot. */
  readonly extension: string;
  readonly syntax: TextSyntax<T>;
  createEncoder(context: EncoderContext): Encoder;
}

import type { ColumnarSyntax } from './columnar-syntax.ts';
import type { Encoder, EncoderContext } from './encoder.ts';
import type { TextSyntax } from './text-syntax.ts';

export type Syntax<T> = TextSyntax<T> | ColumnarSyntax<T>;

/** A format that can be read. Make one with `json()` or `orc()`, or take any `FileFormat`: its members may change. */
export interface InputFormat<T> {
  readonly name: string;
  readonly syntax: Syntax<T>;
}

/** A format that can also be written. Make one with `lines()`, `jsonLines()`, `csv()` or `parquet()`. */
export interface FileFormat<T> extends InputFormat<T> {
  /** Of the files that a sink writes, with the dot. */
  readonly extension: string;
  /** Where it is there, it must have resolved before `createEncoder` is called. */
  readonly loadEncoder?: () => Promise<void>;
  createEncoder(context: EncoderContext): Encoder;
}

export function isColumnar<T>(syntax: Syntax<T>): syntax is ColumnarSyntax<T> {
  return 'open' in syntax;
}

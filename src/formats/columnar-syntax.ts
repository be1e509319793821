/** Bytes that can be read in any order. */
export interface RandomAccessFile {
  /** For messages. */
  readonly name: string;
  readonly size: number;
  /** Exactly these bytes, or an error. */
  readRange(offset: number, length: number): Promise<Uint8Array>;
}

/** Past either, a file is refused by name before the memory is taken. */
export interface ColumnarLimits {
  readonly maxDepth: number;
  readonly maxBlockBytes: number;
}

/** A row group or a stripe: the unit in which a file is split. */
export interface RowGroup {
  readonly rows: number;
  /** Its size in the file. */
  readonly bytes: number;
}

export interface ColumnarFile<T> {
  readonly groups: readonly RowGroup[];
  /** The group's rows from `firstRow` on, some hundreds at a time. The same file always gives the same rows. */
  readGroup(index: number, firstRow: number): AsyncIterable<T[]>;
}

/** A format whose footer lists its groups of rows. Damage, and what is not supported, is a `FatalError`. */
export interface ColumnarSyntax<T> {
  open(file: RandomAccessFile, limits: ColumnarLimits): Promise<ColumnarFile<T>>;
}

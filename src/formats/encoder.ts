export interface EncoderContext {
  warn(message: string): void;
}

/**
 * Turns one writer's records into the bytes of its files, one file after another. The bytes that it returns are valid
 * only until its next call, so copy them.
 */
export interface Encoder {
  /** Whether the file in hand can take these records. If not, end it first. A new file takes any. */
  fits?(records: readonly unknown[]): boolean;
  /** The next bytes of the file. Throws a `FatalError` of code `UNWRITABLE_RECORD` rather than write one wrongly. */
  encode(records: readonly unknown[]): Uint8Array;
  /** The file's last bytes. The next `encode` begins a new file. */
  endFile?(): Uint8Array;
  /**
   * An encoder for another file that the writer has in hand at the same time. There may be very many, so only an
   * encoder that holds no records back between calls should offer this. A call to any sibling ends the bytes' validity.
   */
  sibling?(): Encoder;
}

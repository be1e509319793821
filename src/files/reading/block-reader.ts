import { FatalError } from '../../../actors/contracts/errors.ts';
import { ChangedWhileReadError, displayPath } from '../file-errors.ts';
import { countLineEnds, LF } from '../formats/line-ends.ts';
import { MAX_RECORD_BYTES, type Framer } from '../formats/text-syntax.ts';
import { BYTE_ORDER_MARK, chunksOf, READ_BYTES, readExactly, type InputFile } from './input-file.ts';
import { refuseUnsupportedContents } from './unsupported-contents.ts';

/** Small, since often only a header is wanted. */
const FIRST_READ_BYTES = 64 * 1024;
const MAX_BUFFER_BYTES = MAX_RECORD_BYTES + 2 * READ_BYTES;
const SAMPLE_BYTES = 256;

/** As the size of a block. */
export const ONE_RECORD = 1;

export interface Block {
  readonly bytes: Buffer;
  /** `unterminated`: the file's last record, alone, with no line end. */
  readonly kind: 'records' | 'unterminated' | 'byte-order-mark';
}

/** Hands out the bytes between two offsets in blocks of whole records. A record must start at the first. */
export class BlockReader {
  position: number;
  private readonly file: InputFile;
  private readonly frame: Framer;
  private readonly end: number;
  private buffer: Buffer = Buffer.alloc(0);
  private bufferStart: number;
  /** The bytes before `end`, as they were at the first read. */
  private ending: Buffer | undefined;

  constructor(file: InputFile, frame: Framer, start: number, end: number) {
    this.file = file;
    this.frame = frame;
    this.position = this.bufferStart = start;
    this.end = end;
  }

  /** A block runs to the end of the record that holds its `size`th byte. `undefined` at the end. */
  async next(size: number): Promise<Block | undefined> {
    if (this.position >= this.end) return undefined;
    for (;;) {
      const block = this.takeBuffered(size);
      if (block) return block;
      await this.fill();
    }
  }

  private get unreadBytes(): number {
    return this.bufferStart + this.buffer.length - this.position;
  }

  private get holdsEnd(): boolean {
    return this.bufferStart + this.buffer.length >= this.end;
  }

  private takeBuffered(size: number): Block | undefined {
    const { buffer, holdsEnd, unreadBytes } = this;
    if (unreadBytes === 0) return undefined;
    if (this.position === 0 && BYTE_ORDER_MARK.equals(buffer.subarray(0, BYTE_ORDER_MARK.length))) {
      return this.take(BYTE_ORDER_MARK.length, 'byte-order-mark');
    }
    const from = this.position - this.bufferStart;
    // Where the last record wanted is unfinished or too long, settle for the records before it.
    let wanted = Math.min(size, buffer.lastIndexOf(LF) + 1 - from);
    for (; wanted > 0; wanted = Math.floor(wanted / 2)) {
      const length = this.frame(buffer, from, from + wanted, holdsEnd) - from;
      if (length > 0 && length <= MAX_RECORD_BYTES) return this.take(length, 'records');
    }
    return holdsEnd && unreadBytes <= MAX_RECORD_BYTES ? this.take(unreadBytes, 'unterminated') : undefined;
  }

  private take(length: number, kind: Block['kind']): Block {
    const from = this.position - this.bufferStart;
    this.position += length;
    return { bytes: this.buffer.subarray(from, from + length), kind };
  }

  private async fill(): Promise<void> {
    const { file, position, end } = this;
    if (this.holdsEnd || this.unreadBytes >= MAX_BUFFER_BYTES) throw await this.recordTooLarge();
    const isFirst = this.buffer.length === 0;
    const wanted = isFirst ? FIRST_READ_BYTES : Math.max(READ_BYTES, 4 * this.unreadBytes);
    const length = Math.min(wanted, MAX_BUFFER_BYTES, end - position);
    if (isFirst && position + length < end) this.ending = await readExactly(file, end - SAMPLE_BYTES, SAMPLE_BYTES);

    // A file that is rewritten in place may shift under us. It has, if the bytes before `position` or `end` differ.
    const from = position - this.bufferStart;
    const behind = this.buffer.subarray(Math.max(0, from - SAMPLE_BYTES), from);
    const buffer = await readExactly(file, position - behind.length, behind.length + length);
    const ending = position + length === end ? this.ending : undefined;
    const compared = Math.min(buffer.length, SAMPLE_BYTES);
    if (
      !behind.equals(buffer.subarray(0, behind.length)) ||
      (ending && !ending.subarray(-compared).equals(buffer.subarray(-compared)))
    ) {
      throw new ChangedWhileReadError(file.path);
    }

    if (isFirst && position === 0) refuseUnsupportedContents(file.path, buffer);
    this.buffer = buffer;
    this.bufferStart = position - behind.length;
  }

  private async recordTooLarge(): Promise<FatalError> {
    let line = 1;
    for await (const chunk of chunksOf(this.file, 0, this.position)) line += countLineEnds(chunk);
    return new FatalError(
      `${displayPath(this.file.path)}, line ${line}: a record is longer than the limit of ` +
        `${MAX_RECORD_BYTES / 2 ** 20} MB. Shorten or remove it, and run again.`,
      { code: 'RECORD_TOO_LARGE' },
    );
  }
}

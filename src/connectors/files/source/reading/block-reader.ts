import { ChangedWhileReadError, displayPath } from '../input/file-errors.ts';
import { countLineEnds, CR, frameLines, LF } from '../../../../formats/text/line-ends.ts';
import type { Framer } from '../../../../formats/text-syntax.ts';
import { recordTooLarge } from '../../../../formats/limits.ts';
import { chunksOf, HEAD_BYTES, READ_BYTES, readExactly, type InputFile } from '../input/input-file.ts';
import { bufferFor } from './read-buffers.ts';

const SAMPLE_BYTES = 256;

/** As the size of a block. */
export const ONE_RECORD = 1;

export interface Framing {
  readonly frame: Framer;
  /** Before it lie the byte-order mark, titles and the header. */
  readonly dataStart: number;
  readonly maxRecordBytes: number;
}

export interface Block {
  readonly bytes: Buffer;
  /** `unterminated`: the last record, alone, with no sure end. `preamble`: bytes before the data. */
  readonly kind: 'records' | 'unterminated' | 'preamble';
}

/** Hands out the bytes between two offsets in blocks of whole records. A record must start at the first. */
export class BlockReader {
  position: number;
  readonly #file: InputFile;
  readonly #framing: Framing;
  readonly #end: number;
  readonly #isGrowing: boolean;
  #buffer: Buffer = Buffer.alloc(0);
  /** The memory behind `buffer`, if that can be used again. */
  #lent: Buffer | undefined;
  #spent: Buffer | undefined;
  #bufferStart: number;
  #afterLastLine = 0;
  /** The bytes before `end`, as they were at the first read. */
  #ending: Buffer | undefined;

  /** `isGrowing`: more may be written at `end`, so the blocks stop before a record that is not finished. */
  constructor(file: InputFile, framing: Framing, start: number, end: number, isGrowing = false) {
    this.#file = file;
    this.#framing = framing;
    this.position = this.#bufferStart = start;
    this.#end = end;
    this.#isGrowing = isGrowing;
  }

  /** A block runs to the end of the record that holds its `size`th byte. `undefined` at the end. */
  async next(size: number): Promise<Block | undefined> {
    if (this.position >= this.#end) {
      [this.#spent, this.#lent] = [this.#lent, undefined];
      return undefined;
    }
    const { maxRecordBytes } = this.#framing;
    for (;;) {
      const block = this.#takeBuffered(size);
      if (block) return block;
      const holdsEnd = this.#holdsEnd;
      const unreadBytes = this.#unreadBytes;
      if (holdsEnd && unreadBytes <= maxRecordBytes) {
        return this.#isGrowing ? undefined : this.#take(unreadBytes, 'unterminated');
      }
      if (holdsEnd || unreadBytes >= this.#maxBufferBytes) throw await this.#recordTooLarge();
      await this.#fill();
    }
  }

  /** Memory that only the blocks before the last call of `next` lie in, to give back when they are done with. */
  takeSpent(): Buffer | undefined {
    const spent = this.#spent;
    this.#spent = undefined;
    return spent;
  }

  get #maxBufferBytes(): number {
    return this.#framing.maxRecordBytes + 2 * READ_BYTES;
  }

  get #unreadBytes(): number {
    return this.#bufferStart + this.#buffer.length - this.position;
  }

  get #holdsEnd(): boolean {
    return this.#bufferStart + this.#buffer.length >= this.#end;
  }

  #takeBuffered(size: number): Block | undefined {
    const buffer = this.#buffer;
    const unreadBytes = this.#unreadBytes;
    const position = this.position;
    const { frame, dataStart, maxRecordBytes } = this.#framing;
    if (unreadBytes === 0) return undefined;
    const from = position - this.#bufferStart;
    if (position < dataStart) {
      const isBuffered = dataStart - position <= unreadBytes;
      const length = isBuffered ? dataStart - position : frameLines(buffer, from, from + 1, false) - from;
      return length > 0 ? this.#take(length, 'preamble') : undefined;
    }
    const isLast = this.#holdsEnd && !this.#isGrowing;
    const lengthFor = (wanted: number): number => {
      const length = frame(buffer, from, from + wanted, isLast) - from;
      return length <= maxRecordBytes ? length : -1;
    };
    let wanted = Math.min(
      size,
      Math.ceil(maxRecordBytes / 2),
      this.#afterLastLine > from ? this.#afterLastLine - from : unreadBytes,
    );
    let length = lengthFor(wanted);
    if (length <= 0 && (wanted === ONE_RECORD || lengthFor(ONE_RECORD) <= 0)) return undefined;
    // Where the last record wanted is unfinished or too long, settle for the records before it.
    while (length <= 0) length = lengthFor((wanted = Math.ceil(wanted / 2)));
    return this.#take(length, 'records');
  }

  #take(length: number, kind: Block['kind']): Block {
    const from = this.position - this.#bufferStart;
    this.position += length;
    return { bytes: this.#buffer.subarray(from, from + length), kind };
  }

  async #fill(): Promise<void> {
    const file = this.#file;
    const position = this.position;
    const end = this.#end;
    const isFirst = this.#buffer.length === 0;
    const wanted = isFirst ? HEAD_BYTES : Math.max(READ_BYTES, 4 * this.#unreadBytes);
    const length = Math.min(wanted, this.#maxBufferBytes, end - position);
    if (isFirst && position + length < end && !file.isSequential && !file.isPinned) {
      this.#ending = await readExactly(file, end - SAMPLE_BYTES, SAMPLE_BYTES);
    }

    // A file that is rewritten in place may shift under us. It has, if the bytes before `position` or `end` differ.
    const from = position - this.#bufferStart;
    const behind = this.#buffer.subarray(Math.max(0, from - SAMPLE_BYTES), from);
    const buffer = await this.#read(position - behind.length, behind.length + length);
    const ending = position + length === end ? this.#ending : undefined;
    const compared = Math.min(buffer.length, SAMPLE_BYTES);
    if (
      !behind.equals(buffer.subarray(0, behind.length)) ||
      (ending && !ending.subarray(-compared).equals(buffer.subarray(-compared)))
    ) {
      throw new ChangedWhileReadError(file.path);
    }

    this.#buffer = buffer;
    this.#bufferStart = position - behind.length;
    this.#afterLastLine = buffer.lastIndexOf(LF) + 1;
  }

  async #read(position: number, length: number): Promise<Buffer> {
    const file = this.#file;
    [this.#spent, this.#lent] = [this.#lent, file.readInto && bufferFor(length)];
    if (!this.#lent) return readExactly(file, position, length, this.#end);
    const bytes = await file.readInto!(this.#lent.subarray(0, length), position);
    if (bytes.length < length) throw new ChangedWhileReadError(file.path);
    return bytes;
  }

  async #recordTooLarge(): Promise<Error> {
    let line = 1;
    let last: number | undefined;
    for await (const chunk of chunksOf(this.#file, 0, this.position)) {
      line += countLineEnds(chunk) - (last === CR && chunk[0] === LF ? 1 : 0);
      last = chunk.at(-1);
    }
    return recordTooLarge(`${displayPath(this.#file.path)}, line ${line}`, this.#framing.maxRecordBytes);
  }
}

import { collectLocated } from '../../../../../actors/contracts/located-records.ts';
import type { ReaderContext, SourceOutput } from '../../../../../actors/contracts/source-reader.ts';
import { displayPath } from '../input/file-errors.ts';
import { bytesLeft, type FileSplit, type TextSplit } from '../input/file-split.ts';
import { countLineEnds, withoutLineEnd } from '../../../../formats/text/line-ends.ts';
import type { Block } from './block-reader.ts';
import { extendChecksum } from '../input/checksum.ts';
import type { FileElement, TextElement } from './file-element.ts';
import { giveBack } from './read-buffers.ts';
import { RecordFinder } from './record-finder.ts';

/** A folder of many files mostly has the same guess for all. */
const MAX_NOTES = 10;

type Mutable<S> = { -readonly [Key in keyof S]: S[Key] };
type TextState = Mutable<TextSplit>;

export type FileSplitState = Mutable<FileSplit>;

type EmitterContext = Pick<ReaderContext<FileSplit>, 'reportWork' | 'warn' | 'metrics'>;

/** Decodes and parses a block just as it is emitted, so that queues hold bytes and records die young. */
export class FileEmitter<T> {
  readonly #context: EmitterContext;
  readonly #bytesIn: { add(count: number): void };
  /** Of the split in hand. A reader emits one at a time. */
  #storedShare = 1;
  readonly #notesOnRows = new Set<string>();
  #notes = 0;

  constructor(context: EmitterContext) {
    this.#context = context;
    this.#bytesIn = context.metrics.counter('bytesIn');
  }

  /** Moves the state past what it emits. Where the budget runs out, it returns the rest of the element. */
  emit(element: FileElement<T>, output: SourceOutput<T>, state: FileSplitState): FileElement<T> | undefined {
    switch (element.type) {
      case 'records':
        return this.#emitRecords(element, output, state as TextState);
      case 'rows':
        return this.#emitRows(element.rows, output, state);
      case 'opened':
        state.end = element.end;
        state.stamp = element.stamp;
        this.#storedShare = element.storedShare;
        this.#notesOnRows.clear();
        break;
      case 'passed':
        (state as TextState).line += countLineEnds(element.block.bytes, element.known);
        this.#advance(element.block, element.known, element.block.bytes.length, state as TextState);
        break;
      case 'held-back':
      case 'handed-back':
        if (element.type === 'held-back') state.outcome = 'held-back';
        // These bytes are counted again in the splits that take this one's place.
        this.#context.reportWork(bytesLeft(state));
        break;
      case 'spent':
        giveBack(element.buffer);
        break;
      case 'warning':
        this.#context.warn(element.message);
        break;
      case 'note':
        this.#warnOfGuess(element.message);
        break;
      case 'closed':
    }
    return undefined;
  }

  #emitRows(rows: readonly T[], output: SourceOutput<T>, state: FileSplitState): FileElement<T> | undefined {
    const count = Math.min(rows.length, output.budget);
    const before = bytesLeft(state);
    const { path, position } = state;
    collectLocated(output, count === rows.length ? rows : rows.slice(0, count), (index) => ({
      position: `${displayPath(path)}, row ${position + index + 1}`,
    }));
    state.position += count;
    this.#count(before - bytesLeft(state));
    return count < rows.length ? { type: 'rows', rows: rows.slice(count) } : undefined;
  }

  #emitRecords(element: TextElement<T>, output: SourceOutput<T>, state: TextState): FileElement<T> | undefined {
    const { bytes, kind } = element.block;
    const { decoder, framing } = element.text;
    let from = 0;
    const whole = output.budget > 0 ? decoder.decode(bytes) : undefined;
    if (whole !== undefined) from = this.#emitText(whole, bytes, element, output, state);
    // Some record is not valid in the file's encoding, so each is decoded alone.
    while (from < bytes.length && output.budget > 0) {
      const end = framing.frame(bytes, from, from + 1, true);
      const record = bytes.subarray(from, end < 0 ? bytes.length : end);
      const text = decoder.decode(record);
      if (text !== undefined) {
        from += this.#emitText(text, record, element, output, state);
        continue;
      }
      // Latin-1 has a character for every byte, so the raw text loses none.
      const raw = withoutLineEnd(record.toString('latin1'));
      output.reject({ position: placeOf(state, 0), raw, reason: decoder.fault });
      state.line += countLineEnds(record);
      from += record.length;
    }
    if (from > 0) {
      if (element.layout) state.layout = element.layout;
      this.#advance(element.block, 0, from, state);
    }
    return from < bytes.length ? { ...element, block: { bytes: bytes.subarray(from), kind } } : undefined;
  }

  /** Returns how many of the bytes it has dealt with. */
  #emitText(text: string, bytes: Buffer, element: TextElement<T>, output: SourceOutput<T>, state: TextState): number {
    const records: T[] = [];
    const isBytewise = text.length === bytes.length;
    const { parse, decoder } = element.text;
    const utf8 = isBytewise && !decoder.isUtf8 ? Buffer.from(text) : bytes;
    const isUnterminated = element.block.kind === 'unterminated';
    const isJsonArray = (element.layout ?? state.layout)?.json === 'array';
    const finder = new RecordFinder({ parse, text, isUnterminated, isJsonArray });
    const start = { path: state.path, line: state.line };
    let given = 0;
    const collect = (batch: T[]): void => {
      const first = given;
      given += batch.length;
      collectLocated(output, batch, (index) => {
        const { lineOffset, raw } = finder.find(first + index);
        return { position: placeOf(start, lineOffset), raw };
      });
    };
    const { end, lineEnds } = parse(
      text,
      {
        records,
        budget: output.budget,
        isUnterminated,
        reject(lineOffset, raw, reason) {
          if (records.length > 0) collect(records.splice(0));
          given++;
          output.reject({ position: placeOf(state, lineOffset), raw, reason });
        },
        warn: (lineOffset, message) => {
          if (!this.#notesOnRows.has(message)) this.#warnOfGuess(`${placeOf(state, lineOffset)}: ${message}.`);
          this.#notesOnRows.add(message);
        },
      },
      utf8,
    );
    if (records.length > 0) collect(records);
    state.line += lineEnds;
    if (end >= text.length) return bytes.length;
    return isBytewise ? end : Buffer.byteLength(text.slice(0, end));
  }

  #advance(block: Block, from: number, to: number, state: TextState): void {
    const bytes = block.bytes.subarray(from, to);
    const before = Math.round(state.position * this.#storedShare);
    state.position += bytes.length;
    state.checksum = extendChecksum(state.checksum, bytes);
    state.tail = block.kind === 'unterminated' ? to : 0;
    this.#count(Math.round(state.position * this.#storedShare) - before);
  }

  #count(storedBytes: number): void {
    this.#context.reportWork(storedBytes);
    this.#bytesIn.add(storedBytes);
  }

  #warnOfGuess(message: string): void {
    if (this.#notes > MAX_NOTES) return;
    const isLast = this.#notes++ === MAX_NOTES;
    this.#context.warn(isLast ? 'More files are read by such guesses, and are not named here.' : message);
  }
}

function placeOf(state: Pick<TextState, 'path' | 'line'>, lineOffset: number): string {
  return `${displayPath(state.path)}, line ${state.line + lineOffset}`;
}

import { isAscii, isUtf8 } from 'node:buffer';
import type { ReaderContext, SourceOutput } from '../../../actors/contracts/source-reader.ts';
import type { RecordEmitter } from '../../../actors/contracts/split-reader.ts';
import { displayPath } from '../file-errors.ts';
import type { FileSplit } from '../file-split.ts';
import { countLineEnds, withoutLineEnd } from '../formats/line-ends.ts';
import type { Framer, Parser } from '../formats/text-syntax.ts';
import type { Block } from './block-reader.ts';
import { extendChecksum } from './checksum.ts';
import type { FileElement } from './split-elements.ts';

export type FileSplitState = { -readonly [Key in keyof FileSplit]: FileSplit[Key] };

type EmitterContext = Pick<ReaderContext<FileSplit>, 'reportWork' | 'warn'>;

/** Decodes and parses a block just as it is emitted, so that queues hold bytes and records die young. */
export class FileEmitter<T> implements RecordEmitter<FileElement<T>, T, FileSplitState> {
  private readonly context: EmitterContext;

  constructor(context: EmitterContext) {
    this.context = context;
  }

  emitRecord(element: FileElement<T>, output: SourceOutput<T>, state: FileSplitState): void {
    switch (element.type) {
      case 'opened':
        state.end = element.end;
        state.stamp = element.stamp;
        return;
      case 'records':
        emitBlock(element.block.bytes, element.parse, element.frame, output, state);
        return this.advance(element.block, 0, state);
      case 'passed':
        state.line += countLineEnds(element.block.bytes.subarray(element.known));
        return this.advance(element.block, element.known, state);
      case 'handed-back':
        // These bytes are counted again in the ranges that take this one's place.
        return this.context.reportWork(state.end - state.position);
      case 'warning':
        return this.context.warn(element.message);
    }
  }

  private advance(block: Block, known: number, state: FileSplitState): void {
    const bytes = block.bytes.subarray(known);
    state.position += bytes.length;
    state.checksum = extendChecksum(state.checksum, bytes);
    state.tail = block.kind === 'unterminated' ? block.bytes.length : 0;
    this.context.reportWork(bytes.length);
  }
}

function emitBlock<T>(
  bytes: Buffer,
  parse: Parser<T>,
  frame: Framer,
  output: SourceOutput<T>,
  state: FileSplitState,
): void {
  if (isAscii(bytes)) return emitText(bytes.toString('latin1'), bytes, parse, output, state);
  if (isUtf8(bytes)) return emitText(bytes.toString(), bytes, parse, output, state);
  for (let from = 0; from < bytes.length;) {
    const end = frame(bytes, from, from + 1, true);
    const record = bytes.subarray(from, end < 0 ? bytes.length : end);
    from += record.length;
    if (isUtf8(record)) {
      emitText(record.toString(), record, parse, output, state);
      continue;
    }
    // Latin-1 has a character for every byte, so the raw text loses none.
    const raw = withoutLineEnd(record.toString('latin1'));
    output.reject({ position: placeOf(state, 0), raw, reason: 'not valid UTF-8, the only encoding that is supported' });
    state.line += countLineEnds(record);
  }
}

function emitText<T>(
  text: string,
  bytes: Buffer,
  parse: Parser<T>,
  output: SourceOutput<T>,
  state: FileSplitState,
): void {
  const records: T[] = [];
  const reject = (lineOffset: number, raw: string, reason: string): void => {
    if (records.length > 0) output.collectBatch(records.splice(0));
    output.reject({ position: placeOf(state, lineOffset), raw, reason });
  };
  const lineEnds = parse(text, { records, reject }, bytes);
  if (records.length > 0) output.collectBatch(records);
  state.line += lineEnds;
}

function placeOf(state: FileSplitState, lineOffset: number): string {
  return `${displayPath(state.path)}, line ${state.line + lineOffset}`;
}

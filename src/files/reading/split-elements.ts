import { committedPartChanged, displayPath, halfReadFileVanished, unreadFileVanished } from '../file-errors.ts';
import { NO_STAMP, type FileSplit, type RangeFingerprint } from '../file-split.ts';
import { countLineEnds, withoutLineEnd } from '../formats/line-ends.ts';
import type { Framer, Parser, TextSyntax } from '../formats/text-syntax.ts';
import { BlockReader, ONE_RECORD, type Block } from './block-reader.ts';
import { readHeader, type Header } from './header.ts';
import { holdsBytes, startsLine, type InputFile } from './input-file.ts';
import { openLocalFile } from './local-file.ts';

/** Together they keep the parsing of one block to a millisecond or so. */
export const MAX_BLOCK_BYTES = 64 * 1024;
const LINES_PER_BLOCK = 512;
const SAMPLE_BYTES = 2048;

export type FileElement<T> =
  | { readonly type: 'opened'; readonly end: number; readonly stamp: number }
  | { readonly type: 'records'; readonly block: Block; readonly parse: Parser<T>; readonly frame: Framer }
  /** Bytes that give no record. The first `known` of them lie before the split's position. */
  | { readonly type: 'passed'; readonly block: Block; readonly known: number }
  | { readonly type: 'handed-back' }
  | { readonly type: 'warning'; readonly message: string };

/** All that is left of a split, once the file is seen to be the one that the split speaks of. */
export async function* splitElements<T>(
  split: FileSplit,
  syntax: TextSyntax<T>,
  maxBlockBytes: number,
): AsyncGenerator<FileElement<T>, void, void> {
  const file = await openLocalFile(split.path);
  if (!file) return yield* elementsOfVanished<T>(split);
  try {
    const { range, position, tail } = split;
    const end = range ? split.end : file.size;
    const blocks = new BlockReader(file, syntax.frame, position - tail, end);
    const passed: FileElement<T>[] = [];
    let header: Header<T>;
    if (range) {
      header = await readHeader(file, syntax);
      // Only the enumerator knows what the other ranges have committed, so only it can cut the file again.
      if (!(await isInPlace(file, split, range, header))) return yield { type: 'handed-back' };
    } else if (position > 0) {
      const isIntact = file.stamp === split.stamp || (await holdsBytes(file, 0, position, split.checksum));
      if (!isIntact) throw committedPartChanged(split.path);
      header = await readHeader(file, syntax);
    } else {
      // One read serves both the header and the rows of a small file.
      header = await readHeader(file, syntax, blocks, (block) => passed.push({ type: 'passed', block, known: 0 }));
    }
    yield { type: 'opened', end, stamp: file.stamp };
    if (position === 0 && header.warning) yield { type: 'warning', message: header.warning };
    yield* passed;
    if (tail > 0) yield* restOfLastRecord(split, blocks);

    let blockBytes = Math.min(maxBlockBytes, MAX_BLOCK_BYTES / 8);
    for (;;) {
      const isData = blocks.position >= header.end;
      const block = await blocks.next(isData ? blockBytes : ONE_RECORD);
      if (!block) return;
      if (isData && block.kind !== 'byte-order-mark') {
        yield { type: 'records', block, parse: header.parse, frame: syntax.frame };
        if (blocks.position < end) blockBytes = Math.min(maxBlockBytes, averageLineBytes(block) * LINES_PER_BLOCK);
      } else {
        yield { type: 'passed', block, known: 0 };
      }
    }
  } finally {
    await file.close();
  }
}

function elementsOfVanished<T>(split: FileSplit): FileElement<T>[] {
  if (split.range) return [{ type: 'handed-back' }];
  if (split.position === split.end) return [];
  if (split.position > 0) throw halfReadFileVanished(split.path);
  return [
    { type: 'warning', message: unreadFileVanished(split.path) },
    { type: 'opened', end: 0, stamp: NO_STAMP },
  ];
}

async function isInPlace(
  file: InputFile,
  split: FileSplit,
  range: RangeFingerprint,
  header: Header<unknown>,
): Promise<boolean> {
  if (header.checksum !== range.headerChecksum) return false;
  if (file.stamp === split.stamp) return true;
  if (!(await holdsBytes(file, split.start, split.end, range.checksum))) return false;
  // Both edges must still lie between records, and the file may have grown just there.
  return (await startsLine(file, split.start)) && (split.end === file.size || (await startsLine(file, split.end)));
}

/** The record was emitted as it was then. Emitting it again would double it, and its new end alone is no record. */
async function* restOfLastRecord<T>(split: FileSplit, blocks: BlockReader): AsyncGenerator<FileElement<T>, void, void> {
  const block = await blocks.next(ONE_RECORD);
  if (!block) return;
  if (withoutLineEnd(block.bytes.toString('latin1', split.tail)) !== '') {
    const message =
      `${displayPath(split.path)}, line ${split.line}: this line had no line end when it was read, and has grown ` +
      'since. It was taken as it was then, and the rest of it is left out.';
    yield { type: 'warning', message };
  }
  yield { type: 'passed', block, known: split.tail };
}

function averageLineBytes({ bytes }: Block): number {
  const sample = bytes.subarray(-SAMPLE_BYTES);
  return Math.ceil(sample.length / Math.max(1, countLineEnds(sample)));
}

import { textBytes, type TextBytes } from './text-bytes.ts';
import { committedPartChanged, displayPath } from '../input/file-errors.ts';
import type { RangeFingerprint, TextSplit } from '../input/file-split.ts';
import { countLineEnds, withoutLineEnd } from '../../../../formats/text/line-ends.ts';
import type { TextSyntax } from '../../../../formats/text-syntax.ts';
import { type Block, BlockReader, ONE_RECORD } from './block-reader.ts';
import type { FileElements } from './file-element.ts';
import { holdsBytes, type InputFile, startsLine, withHead } from '../input/input-file.ts';
import type { ReadingSettings } from './reading-settings.ts';
import { openText, type TextFile } from './text-file.ts';

/** Together they keep the parsing of one block to a millisecond or so, and its records within the budget of a poll. */
export const MAX_BLOCK_BYTES = 96 * 1024;
const LINES_PER_BLOCK = 900;
const SAMPLE_BYTES = 2048;
/** DOS ended a text with it, and `copy a+b` still does. */
const END_OF_FILE = 0x1a;

interface TextSettings<T> extends Pick<ReadingSettings, 'limits' | 'signal'> {
  readonly syntax: TextSyntax<T>;
  readonly isGrowing: boolean;
  readonly maxBlockBytes: number;
}

export async function* textElements<T>(
  split: TextSplit,
  stored: InputFile,
  settings: TextSettings<T>,
): FileElements<T> {
  const { syntax, limits, signal, isGrowing } = settings;
  const { range, position } = split;
  const bytes = await textBytes(await withHead(stored), syntax, limits, signal);
  const { file } = bytes;
  try {
    if (!range && !(await isIntact(bytes, split))) {
      if (position !== split.readBefore) throw committedPartChanged(split.path);
      const message = `${displayPath(split.path)} was replaced before its new part was read. It is left for later.`;
      yield { type: 'warning', message };
      return yield { type: 'handed-back' };
    }
    const text = await openText(bytes, { syntax, limits, known: split.layout, isGrowing });
    // Only the enumerator knows what the other ranges have committed, so only it can cut the file again.
    if (range && !(await isInPlace(file, split, range, text!))) return yield { type: 'handed-back' };
    const end = range ? split.end : file.size;
    yield { type: 'opened', end, stamp: file.stamp, storedShare: file.size === 0 ? 1 : stored.size / file.size };
    if (!text) return yield { type: 'held-back' };
    const blocks = new BlockReader(file, text.framing, position - split.tail, end, isGrowing);
    if (split.tail > 0) yield* restOfLastRecord(split, blocks);
    if (blocks.position >= position) yield* blockElements(text, blocks, settings.maxBlockBytes);
    if (blocks.position < end) yield { type: 'held-back' };
  } finally {
    await bytes.close();
  }
}

async function* blockElements<T>(text: TextFile<T>, blocks: BlockReader, maxBlockBytes: number): FileElements<T> {
  let blockBytes = Math.min(maxBlockBytes, MAX_BLOCK_BYTES / 8);
  for (;;) {
    const block = await blocks.next(blockBytes);
    const spent = blocks.takeSpent();
    if (spent) yield { type: 'spent', buffer: spent };
    if (!block) return;
    const isData = block.kind !== 'preamble' && !(block.bytes.length === 1 && block.bytes[0] === END_OF_FILE);
    if (isData && text.decoder.needsGuess(block.bytes)) await text.guessEncoding();
    for (const message of text.notes.splice(0)) yield { type: 'note', message };
    yield isData ? { type: 'records', block, text, layout: text.layout } : { type: 'passed', block, known: 0 };
    if (block.bytes.length >= blockBytes)
      blockBytes = Math.min(maxBlockBytes, averageLineBytes(block) * LINES_PER_BLOCK);
  }
}

async function isIntact({ file, storedEncoding }: TextBytes, split: TextSplit): Promise<boolean> {
  if (split.position === 0) return true;
  // Another encoding may give other offsets.
  const isSame = file.stamp === split.stamp && storedEncoding === split.layout?.encoding && split.position <= file.size;
  return isSame || holdsBytes(file, 0, split.position, split.checksum);
}

async function isInPlace(
  file: InputFile,
  split: TextSplit,
  range: RangeFingerprint,
  text: TextFile<unknown>,
): Promise<boolean> {
  if (text.isIndivisible || text.headerChecksum() !== range.headerChecksum) return false;
  if (file.stamp === split.stamp) return true;
  if (!(await holdsBytes(file, split.start, split.end, range.checksum))) return false;
  // Both edges must still lie between records, and the file may have grown just there.
  return (await startsLine(file, split.start)) && (split.end === file.size || (await startsLine(file, split.end)));
}

/** The record was emitted as it was then. Emitting it again would double it, and its new end alone is no record. */
async function* restOfLastRecord<T>(split: TextSplit, blocks: BlockReader): FileElements<T> {
  const block = await blocks.next(ONE_RECORD);
  if (!block) return;
  if (block.kind !== 'preamble' && withoutLineEnd(block.bytes.toString('latin1', split.tail)).trim() !== '') {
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

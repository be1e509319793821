import { FatalError } from '../../../../../actors/contracts/errors.ts';
import { BYTE_ORDER_MARK } from '../../../../formats/encodings/encodings.ts';
import { RecordDecoder } from './record-decoder.ts';
import type { TextBytes } from './text-bytes.ts';
import { displayPath } from '../input/file-errors.ts';
import { frameLines, withoutLineEnd } from '../../../../formats/text/line-ends.ts';
import type { Layout, Outline, Parser, TextHead, TextSyntax } from '../../../../formats/text-syntax.ts';
import { type Limits, recordTooLarge } from '../../../../formats/limits.ts';
import { BlockReader, type Framing, ONE_RECORD } from './block-reader.ts';
import { extendChecksum } from '../input/checksum.ts';
import { HEAD_BYTES, readExactly } from '../input/input-file.ts';

export interface TextFileSettings<T> {
  readonly syntax: TextSyntax<T>;
  readonly limits: Limits;
  /** What committed records of the file were read with. */
  readonly known: Layout | undefined;
  readonly isGrowing: boolean;
}

/** A text whose start has been understood. */
export interface TextFile<T> {
  readonly framing: Framing;
  readonly parse: Parser<T>;
  readonly decoder: RecordDecoder;
  readonly isIndivisible: boolean;
  /** Guesses that the user should hear of. Whoever tells them takes them out. */
  readonly notes: string[];
  layout: Layout | undefined;
  /** Differs whenever the same rows would give other records. */
  headerChecksum(): number;
  /** For bytes of which `decoder.needsGuess`. */
  guessEncoding(): Promise<void>;
}

/** `undefined` if the file is growing, and too little of it is there. */
export async function openText<T>(bytes: TextBytes, settings: TextFileSettings<T>): Promise<TextFile<T> | undefined> {
  const { file, storedEncoding } = bytes;
  const { limits, known } = settings;
  const found = await findOutline(bytes, settings);
  if (!found) return undefined;
  const { outline, head, headStart } = found;
  const decoder = new RecordDecoder(bytes.encoding, known?.encoding);
  const notes = outline.warning ? [outline.warning] : [];
  const layoutNow = (): Layout | undefined => {
    const encoding = storedEncoding ?? decoder.encoding;
    return encoding ? { ...outline.layout, encoding } : outline.layout;
  };
  const guess = async (): Promise<void> => {
    if (!(await decoder.guess(file))) return;
    notes.push(`${head.name} is not UTF-8, and is read as Windows-1252. If that is wrong, give encoding (--encoding).`);
  };

  const { start = 0, end = 0, line = 1 } = outline.header ?? {};
  const headerBytes = head.bytes.subarray(start, end);
  const place = `${head.name}, line ${line}`;
  if (headerBytes.length > limits.maxRecordBytes) throw recordTooLarge(place, limits.maxRecordBytes);
  if (decoder.needsGuess(headerBytes)) await guess();
  const header = decoder.decode(headerBytes);
  if (header === undefined)
    throw new FatalError(`${place}: the first row is ${decoder.fault}.`, { code: 'BAD_HEADER' });
  const firstRow = withoutLineEnd(header);
  const text: TextFile<T> = {
    framing: { frame: outline.frame, dataStart: headStart + outline.dataStart, maxRecordBytes: limits.maxRecordBytes },
    parse: outline.createParser(firstRow, place),
    decoder,
    isIndivisible: file.isSequential || outline.isIndivisible === true,
    headerChecksum() {
      // Without a header the first row is data, and may be mended like any other.
      const names = outline.layout?.header === false ? '' : firstRow;
      return extendChecksum(0, Buffer.from(JSON.stringify([names, outline.layout])));
    },
    notes,
    layout: layoutNow(),
    async guessEncoding() {
      await guess();
      text.layout = layoutNow();
    },
  };
  return text;
}

async function findOutline<T>(
  { file }: TextBytes,
  { syntax, limits, known, isGrowing }: TextFileSettings<T>,
): Promise<{ outline: Outline<T>; head: TextHead; headStart: number } | undefined> {
  const { maxRecordBytes } = limits;
  const name = displayPath(file.path);
  const skipRows = syntax.skipRows ?? known?.skipRows ?? 0;
  const textStart = BYTE_ORDER_MARK.equals(file.head.subarray(0, BYTE_ORDER_MARK.length)) ? BYTE_ORDER_MARK.length : 0;
  const lines = new BlockReader(
    file,
    { frame: frameLines, dataStart: 0, maxRecordBytes },
    textStart,
    file.size,
    isGrowing,
  );
  for (let skipped = 0; skipped < skipRows; skipped++) {
    if (await lines.next(ONE_RECORD)) continue;
    if (isGrowing) return undefined;
    break;
  }

  const headStart = lines.position;
  const rest = file.size - headStart;
  for (let size = HEAD_BYTES - textStart; ; size = Math.min(4 * size, maxRecordBytes + HEAD_BYTES)) {
    const bytes = await readExactly(file, headStart, Math.min(size, rest));
    const isAll = size >= rest;
    const head = { name, bytes, firstLine: skipRows + 1, isWhole: isAll && !isGrowing, isGrowing: isAll && isGrowing };
    const outline = syntax.outline(head, known, limits);
    if (outline) return { outline, head, headStart };
    if (isAll) return undefined;
    if (size >= maxRecordBytes + HEAD_BYTES) throw recordTooLarge(`${name}, line ${skipRows + 1}`, maxRecordBytes);
  }
}

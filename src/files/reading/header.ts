import { isUtf8 } from 'node:buffer';
import { FatalError } from '../../../actors/contracts/errors.ts';
import { displayPath } from '../file-errors.ts';
import { countLineEnds, withoutLineEnd } from '../formats/line-ends.ts';
import type { Parser, TextSyntax } from '../formats/text-syntax.ts';
import { BlockReader, ONE_RECORD, type Block } from './block-reader.ts';
import { extendChecksum } from './checksum.ts';
import type { InputFile } from './input-file.ts';

export interface Header<T> {
  /** Where the data starts. */
  readonly end: number;
  readonly checksum: number;
  readonly parse: Parser<T>;
  readonly warning?: string;
}

/** `blocks` must be at the start of the file, and is left after the header. `onBlock` sees all that it passes. */
export async function readHeader<T>(
  file: InputFile,
  syntax: TextSyntax<T>,
  blocks = new BlockReader(file, syntax.frame, 0, file.size),
  onBlock?: (block: Block) => void,
): Promise<Header<T>> {
  let line = 1;
  while (syntax.hasHeader) {
    const block = await blocks.next(ONE_RECORD);
    if (!block) break;
    onBlock?.(block);
    const text = block.kind === 'byte-order-mark' ? '' : withoutLineEnd(block.bytes.toString());
    if (text === '') {
      line += countLineEnds(block.bytes);
      continue;
    }
    const place = `${displayPath(file.path)}, line ${line}`;
    if (!isUtf8(block.bytes)) {
      throw new FatalError(`${place}: the header is not valid UTF-8. Save the file as UTF-8, and run again.`, {
        code: 'UNSUPPORTED_FILE',
      });
    }
    const checksum = extendChecksum(0, Buffer.from(text));
    const parse = syntax.createParser(text, place);
    const doubt = syntax.doubtAbout?.(text);
    return { end: blocks.position, checksum, parse, warning: doubt && `${place}: ${doubt}` };
  }
  return { end: blocks.position, checksum: 0, parse: syntax.createParser('', displayPath(file.path)) };
}

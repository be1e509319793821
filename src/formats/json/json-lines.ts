import { checkOptionNames } from '../../../actors/contracts/options.ts';
import { checkedEncoding, type TextOptions } from '../encodings/encodings.ts';
import { jsonLinesEncoder } from './json-lines-encoder.ts';
import type { FileFormat } from '../format.ts';
import { mayHoldBigInteger } from './big-integers.ts';
import { JsonShape } from './json-shape.ts';
import { jsonFault, parseJson } from './json-value.ts';
import { CR, frameLines, LF, LINE_END_BYTES, withoutLineEnd, withoutLoneCr } from '../text/line-ends.ts';
import type { Outline, ParseOutput, Parsed } from '../text-syntax.ts';

const SPACE = 0x20;
const BYTE_ORDER_MARK = 0xfeff;
/** Misses beyond the hits, after which a block is left to `JSON.parse`. */
const MAX_MISSES = 8;
/** Learning a shape costs more than it saves on less text. */
const LEAST_TEXT_TO_LEARN = 4096;

/** One for all of a source's files, which mostly share their shape. */
export class JsonLinesParser {
  #shape: JsonShape | undefined;

  outline(maxDepth: number): Outline<unknown> {
    return {
      frame: frameLines,
      dataStart: 0,
      createParser: () => (text, output, bytes) => this.#parse(withoutLoneCr(text), output, bytes, maxDepth),
    };
  }

  #parse(text: string, output: ParseOutput<unknown>, bytes: Buffer, maxDepth: number): Parsed {
    const { records, budget } = output;
    const shape = this.#shape;
    let hits = 0;
    let misses = 0;
    let missed: unknown;
    let needsCare: boolean | undefined;
    let lineEnds = 0;
    let at = 0;
    let byteAt = 0;
    shape?.open(text, bytes);
    while (at < text.length && hits + misses < budget) {
      const triesShape = shape !== undefined && misses < hits + MAX_MISSES;
      const shaped = triesShape ? shape.parse(at, byteAt) : undefined;
      const endLength = shaped ? lineEndLength(text, shape!.end) : 0;
      if (endLength > 0) {
        records.push(shaped);
        at = shape!.end + endLength;
        byteAt = shape!.byteEnd + endLength;
        lineEnds++;
        hits++;
        continue;
      }
      const lineEnd = text.indexOf('\n', at);
      const end = lineEnd < 0 ? text.length : lineEnd;
      // Files that were joined keep their byte-order marks.
      const line = text.slice(text.charCodeAt(at) === BYTE_ORDER_MARK ? at + 1 : at, end);
      if (line.charCodeAt(0) > SPACE || line.trim() !== '') {
        misses++;
        needsCare ??= mayHoldBigInteger(bytes);
        try {
          records.push((missed = parseJson(line, maxDepth, needsCare)));
        } catch (error) {
          output.reject(lineEnds, withoutLineEnd(line), jsonFault(error) + hintFor(line));
          // To place another bad record, the job may have had this parser read another text.
          shape?.open(text, bytes);
        }
      }
      if (lineEnd >= 0) lineEnds++;
      if (triesShape) byteAt += 1 + (text.length === bytes.length ? end - at : Buffer.byteLength(text.slice(at, end)));
      at = end + 1;
    }
    if (misses > hits && text.length >= LEAST_TEXT_TO_LEARN) this.#shape = JsonShape.of(missed, shape);
    return { end: at, lineEnds };
  }
}

/** 0 where no line ends. */
function lineEndLength(text: string, at: number): number {
  const code = text.charCodeAt(at);
  return code === LF ? 1 : code === CR && text.charCodeAt(at + 1) === LF ? 2 : 0;
}

function hintFor(line: string): string {
  return /^[[{]\s*$/.test(line) ? '; JSON that spans lines is read by json() (--format json)' : '';
}

/**
 * Each line is a JSON value; blank lines are passed over. An integer that a number cannot hold safely is a `bigint`.
 * `T` is taken on trust.
 */
export function jsonLines<T = Record<string, unknown>>(options: TextOptions = {}): FileFormat<T> {
  checkOptionNames('jsonLines', options, ['encoding']);
  const parser = new JsonLinesParser();
  return {
    name: 'jsonl',
    extension: '.jsonl',
    syntax: {
      encoding: checkedEncoding(options.encoding),
      separators: LINE_END_BYTES,
      outline: (_head, _known, { maxDepth }) => parser.outline(maxDepth) as Outline<T>,
    },
    createEncoder: jsonLinesEncoder,
  };
}

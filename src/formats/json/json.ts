import { checkOptionNames } from '../../../actors/contracts/options.ts';
import { checkedEncoding, type TextOptions } from '../encodings/encodings.ts';
import type { InputFormat } from '../format.ts';
import {
  afterWhitespace,
  COMMA,
  frameJsonArray,
  frameJsonSequence,
  jsonArrayParser,
  jsonSequenceParser,
  OPENING_BRACKET,
} from './json-documents.ts';
import { JsonLinesParser } from './json-lines.ts';
import { parseJson } from './json-value.ts';
import { afterLineEnd, LINE_END_BYTES } from '../text/line-ends.ts';
import { ambiguousFile, type Layout, type Outline, type TextHead } from '../text-syntax.ts';

/**
 * What a `.json` file holds: one array, whose elements are streamed as records; a value on each line; or objects that
 * span lines.
 * For reading only. `T` is taken on trust.
 */
export function json<T = Record<string, unknown>>(options: TextOptions = {}): InputFormat<T> {
  checkOptionNames('json', options, ['encoding']);
  const linesParser = new JsonLinesParser();
  function outline(head: TextHead, known: Layout | undefined, maxDepth: number): Outline<unknown> | undefined {
    const dataStart = afterWhitespace(head.bytes, 0);
    if (dataStart === head.bytes.length) {
      return head.isWhole ? { ...linesParser.outline(maxDepth), dataStart } : undefined;
    }
    const kind = known?.json ?? kindOf(head, dataStart, maxDepth);
    if (kind === undefined) return undefined;
    const layout = { json: kind };
    if (kind === 'lines') return { ...linesParser.outline(maxDepth), layout };
    const parser = kind === 'array' ? jsonArrayParser(maxDepth) : jsonSequenceParser(maxDepth);
    const frame = kind === 'array' ? frameJsonArray : frameJsonSequence;
    return { frame, dataStart, layout, isIndivisible: true, createParser: () => parser };
  }
  return {
    name: 'json',
    syntax: {
      encoding: checkedEncoding(options.encoding),
      separators: [COMMA, ...LINE_END_BYTES],
      outline: (head, known, { maxDepth }) => outline(head, known, maxDepth) as Outline<T> | undefined,
    },
  };
}

function kindOf({ name, bytes, isWhole }: TextHead, start: number, maxDepth: number): Layout['json'] {
  const lineEnd = afterLineEnd(bytes, start);
  const isValue = (from: number, to: number): boolean => {
    try {
      parseJson(bytes.toString('latin1', from, to < 0 ? bytes.length : to), maxDepth, false);
      return true;
    } catch {
      return false;
    }
  };
  const next = lineEnd < 0 ? bytes.length : afterWhitespace(bytes, lineEnd);
  if (bytes[start] === OPENING_BRACKET) {
    if (next === bytes.length || !isValue(start, lineEnd)) return 'array';
    throw ambiguousFile(
      `${name} holds an array on its first line, and more after it. ` +
        'If each line is a record, give the format jsonLines() (--format jsonl).',
    );
  }
  if (lineEnd < 0) return isWhole ? 'lines' : undefined;
  if (isValue(start, lineEnd)) return 'lines';
  // A first line that is damaged is told from the start of a long value by the line after it.
  const opensValue = /[{[,:]\s*$/.test(bytes.toString('latin1', Math.max(start, lineEnd - 80), lineEnd));
  return !opensValue && isValue(next, afterLineEnd(bytes, next)) ? 'lines' : 'value';
}

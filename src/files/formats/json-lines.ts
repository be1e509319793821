import { messageOf } from '../../../actors/contracts/errors.ts';
import { checkOptionNames } from '../../../actors/contracts/options.ts';
import { jsonLinesEncoder } from '../encoders/json-lines-encoder.ts';
import type { FileFormat } from '../format.ts';
import { mayHoldBigInteger, withBigIntegers } from './big-integers.ts';
import { JsonShape } from './json-shape.ts';
import { frameLines, withoutLineEnd } from './line-ends.ts';
import type { Parser } from './text-syntax.ts';

const SPACE = 0x20;
/** Misses beyond the hits, after which a block is left to `JSON.parse`. */
const MAX_MISSES = 8;
/** Learning a shape costs more than it saves on less text. */
const LEAST_TEXT_TO_LEARN = 4096;

function jsonLinesParser(): Parser<unknown> {
  let shape: JsonShape | undefined;
  return (text, output, bytes) => {
    const { records } = output;
    let hits = 0;
    let misses = 0;
    let missed: unknown;
    let needsCare: boolean | undefined;
    let lineEnds = 0;
    for (let at = 0; at < text.length;) {
      const shaped = misses < hits + MAX_MISSES ? shape?.parseLine(text, at) : undefined;
      if (shaped) {
        records.push(shaped);
        at = shape!.nextLine;
        lineEnds++;
        hits++;
        continue;
      }
      const lineEnd = text.indexOf('\n', at);
      const end = lineEnd < 0 ? text.length : lineEnd;
      const line = text.slice(at, end);
      if (text.charCodeAt(at) > SPACE || line.trim() !== '') {
        misses++;
        needsCare ??= mayHoldBigInteger(bytes);
        try {
          missed = JSON.parse(line);
          records.push(needsCare ? withBigIntegers(missed, line) : missed);
        } catch (error) {
          output.reject(lineEnds, withoutLineEnd(line), `not valid JSON (${messageOf(error).replaceAll('\r', '')})`);
        }
      }
      if (lineEnd >= 0) lineEnds++;
      at = end + 1;
    }
    if (misses > hits && text.length >= LEAST_TEXT_TO_LEARN) shape = JsonShape.of(missed, shape);
    return lineEnds;
  };
}

/**
 * Each line is a JSON value; blank lines are passed over. An integer that a number cannot hold safely is a `bigint`.
 * `T` is taken on trust.
 */
export function jsonLines<T = Record<string, unknown>>(options: Record<string, never> = {}): FileFormat<T> {
  checkOptionNames('jsonLines', options, []);
  const parser = jsonLinesParser() as Parser<T>;
  return {
    name: 'jsonl',
    extension: '.jsonl',
    syntax: { frame: frameLines, hasHeader: false, createParser: () => parser },
    createEncoder: jsonLinesEncoder,
  };
}

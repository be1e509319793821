import { messageOf } from '../../../actors/contracts/errors.ts';
import { checkOptionNames } from '../../../actors/contracts/options.ts';
import { jsonLinesEncoder } from '../encoders/json-lines-encoder.ts';
import type { FileFormat } from '../format.ts';
import { mayHoldBigInteger, withBigIntegers } from './big-integers.ts';
import { frameLines, withoutLineEnd } from './line-ends.ts';
import type { Parser } from './text-syntax.ts';

const SPACE = 0x20;

const parseJsonLines: Parser<unknown> = (text, output, bytes) => {
  const { records } = output;
  const needsCare = mayHoldBigInteger(bytes);
  let lineEnds = 0;
  for (let at = 0; at < text.length;) {
    const lineEnd = text.indexOf('\n', at);
    const end = lineEnd < 0 ? text.length : lineEnd;
    const line = text.slice(at, end);
    if (text.charCodeAt(at) > SPACE || line.trim() !== '') {
      try {
        const record: unknown = JSON.parse(line);
        records.push(needsCare ? withBigIntegers(record, line) : record);
      } catch (error) {
        output.reject(lineEnds, withoutLineEnd(line), `not valid JSON (${messageOf(error).replaceAll('\r', '')})`);
      }
    }
    if (lineEnd >= 0) lineEnds++;
    at = end + 1;
  }
  return lineEnds;
};

/**
 * Each line is a JSON value; blank lines are passed over. An integer that a number cannot hold safely is a `bigint`.
 * `T` is taken on trust.
 */
export function jsonLines<T = Record<string, unknown>>(options: Record<string, never> = {}): FileFormat<T> {
  checkOptionNames('jsonLines', options, []);
  return {
    name: 'jsonl',
    extension: '.jsonl',
    syntax: { frame: frameLines, hasHeader: false, createParser: () => parseJsonLines as Parser<T> },
    createEncoder: jsonLinesEncoder,
  };
}

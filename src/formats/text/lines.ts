import { checkOptionNames } from '../../../actors/contracts/options.ts';
import { checkedEncoding, type TextOptions } from '../encodings/encodings.ts';
import { linesEncoder } from './lines-encoder.ts';
import type { FileFormat } from '../format.ts';
import { CR, frameLines, LINE_END_BYTES, withoutLoneCr } from './line-ends.ts';
import type { Outline, Parser } from '../text-syntax.ts';

const parseLines: Parser<string> = (original, { records, budget }) => {
  const text = withoutLoneCr(original);
  let lineEnds = 0;
  let at = 0;
  while (at < text.length && lineEnds < budget) {
    let end = text.indexOf('\n', at);
    if (end < 0) end = text.length;
    else lineEnds++;
    records.push(text.slice(at, end > at && text.charCodeAt(end - 1) === CR ? end - 1 : end));
    at = end + 1;
  }
  return { end: at, lineEnds };
};

const OUTLINE: Outline<string> = { frame: frameLines, dataStart: 0, createParser: () => parseLines };

/** Each line is a string, without its line end. A blank line is the empty string. */
export function lines(options: TextOptions = {}): FileFormat<string> {
  checkOptionNames('lines', options, ['encoding']);
  return {
    name: 'lines',
    extension: '.txt',
    syntax: { encoding: checkedEncoding(options.encoding), separators: LINE_END_BYTES, outline: () => OUTLINE },
    createEncoder: linesEncoder,
  };
}

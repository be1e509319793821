import { checkOptionNames } from '../../../actors/contracts/options.ts';
import { linesEncoder } from '../encoders/lines-encoder.ts';
import type { FileFormat } from '../format.ts';
import { CR, frameLines } from './line-ends.ts';
import type { Parser } from './text-syntax.ts';

const parseLines: Parser<string> = (text, { records }) => {
  let lineEnds = 0;
  for (let at = 0; at < text.length;) {
    let end = text.indexOf('\n', at);
    if (end < 0) end = text.length;
    else lineEnds++;
    records.push(text.slice(at, end > at && text.charCodeAt(end - 1) === CR ? end - 1 : end));
    at = end + 1;
  }
  return lineEnds;
};

/** Each line is a string, without its line end. A blank line is the empty string. */
export function lines(options: Record<string, never> = {}): FileFormat<string> {
  checkOptionNames('lines', options, []);
  return {
    name: 'lines',
    extension: '.txt',
    syntax: { frame: frameLines, hasHeader: false, createParser: () => parseLines },
    createEncoder: linesEncoder,
  };
}

import { createRequire } from 'node:module';
import type * as Iconv from 'iconv-lite';
import { FatalError, invalidOption } from '../../../actors/contracts/errors.ts';

export interface TextOptions {
  /** Of input, such as `'shift_jis'`. Default: UTF-8, UTF-16 or Windows-1252, as each file shows. Output is UTF-8. */
  readonly encoding?: string | undefined;
}

export const UTF_8 = 'utf-8';
export const BYTE_ORDER_MARK = Buffer.from([0xef, 0xbb, 0xbf]);
export const REPLACEMENT = '\ufffd';

const MARKS = Object.entries({
  [UTF_8]: BYTE_ORDER_MARK,
  'utf-32le': Buffer.from([0xff, 0xfe, 0, 0]),
  'utf-32be': Buffer.from([0, 0, 0xfe, 0xff]),
  'utf-16le': Buffer.from([0xff, 0xfe]),
  'utf-16be': Buffer.from([0xfe, 0xff]),
});
/** iconv-lite knows these too, but they are not encodings of text. */
const NOT_TEXT = /^(base64|hex|binary|_.*)$/;
const SAMPLE_BYTES = 4096;

let library: typeof Iconv | undefined;
const singleByte = new Map<string, boolean>();

/** Loaded on first use, since most jobs read only UTF-8. */
function iconv(): typeof Iconv {
  return (library ??= createRequire(import.meta.url)('iconv-lite') as typeof Iconv);
}

export function checkedEncoding(encoding: string | undefined): string | undefined {
  if (encoding === undefined) return undefined;
  const name = String(encoding)
    .toLowerCase()
    .replace(/^utf[-_]?(\d+)[-_]?([lb]e)?$/, 'utf-$1$2')
    .replace(/^ucs-?2$/, 'utf-16');
  if (name === UTF_8 || (!NOT_TEXT.test(name) && iconv().encodingExists(name))) return name;
  throw invalidOption(
    `encoding (--encoding) is '${String(encoding)}', which is not known. ` +
      'Give a name such as utf-8, utf-16le, windows-1250, iso-8859-15 or shift_jis.',
  );
}

/** A byte-order mark is sure, so it goes before the option. `undefined` if neither the bytes nor the option tell. */
export function encodingOf(head: Buffer, option: string | undefined): string | undefined {
  const marked = MARKS.find(([, mark]) => head[0] === mark[0] && mark.equals(head.subarray(0, mark.length)));
  if (marked) return marked[0];
  if (option === 'utf-16') return unmarkedUtf16(head) ?? 'utf-16le';
  return option ?? unmarkedUtf16(head);
}

/** Delimiters, digits and line ends give UTF-16 of any script a zero in every other place. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const sample = head.subarray(0, SAMPLE_BYTES);
  if (!sample.includes(0)) return undefined;
  const zeros: [even: number, odd: number] = [0, 0];
  sample.forEach((byte, at) => byte === 0 && zeros[at % 2]!++);
  const [most, least] = [Math.max(...zeros), Math.min(...zeros)];
  if (most < 2 || 4 * least > most) return undefined;
  const side = zeros[0] > zeros[1] ? 0 : 1;
  const hasLineEnd = sample.some((byte, at) => at % 2 === side && byte === 0 && sample[at ^ 1] === 0x0a);
  if (!hasLineEnd && 4 * most < sample.length) return undefined;
  return side === 0 ? 'utf-16be' : 'utf-16le';
}

/** Whether a byte below 128 is always that ASCII character, so that records can be found before they are decoded. */
export function extendsAscii(encoding: string | undefined): boolean {
  if (encoding === undefined || encoding === UTF_8) return true;
  if (encoding.startsWith('utf')) return false;
  if (!singleByte.has(encoding)) {
    const bytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
    const text = decodeAs(encoding, bytes);
    singleByte.set(encoding, text.length === 256 && text.startsWith(bytes.toString('latin1', 0, 128)));
  }
  return singleByte.get(encoding)!;
}

/** A byte that stands for nothing becomes `REPLACEMENT`. */
export function decodeAs(encoding: string, bytes: Buffer): string {
  return iconv().decode(bytes, encoding);
}

export async function* toUtf8(chunks: AsyncIterable<Buffer>, encoding: string, name: string): AsyncGenerator<Buffer> {
  const decode = strictDecoder(encoding);
  let line = 1;
  const convert = (chunk?: Buffer): Buffer => {
    const text = decode(chunk);
    if (text === undefined) {
      throw new FatalError(
        `${name} is not valid ${encoding}, at or after line ${line}. Fix it, or give its encoding (--encoding).`,
        { code: 'INPUT_DAMAGED' },
      );
    }
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) line++;
    return Buffer.from(text);
  };
  for await (const chunk of chunks) yield convert(chunk);
  yield convert();
}

/** It takes no chunk at the end, and gives `undefined` for bytes that are not valid. */
function strictDecoder(encoding: string): (chunk?: Buffer) => string | undefined {
  if (encoding.startsWith('utf-16')) {
    const decoder = new TextDecoder(encoding, { fatal: true });
    return (chunk) => {
      try {
        return decoder.decode(chunk, { stream: chunk !== undefined });
      } catch {
        return undefined;
      }
    };
  }
  const decoder = iconv().getDecoder(encoding);
  return (chunk) => {
    const text = (chunk ? decoder.write(chunk) : decoder.end()) ?? '';
    return text.includes(REPLACEMENT) ? undefined : text;
  };
}

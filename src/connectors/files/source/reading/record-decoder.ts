import { isAscii, isUtf8 } from 'node:buffer';
import { chunksOf, type InputFile } from '../input/input-file.ts';
import { decodeAs, REPLACEMENT, UTF_8 } from '../../../../formats/encodings/encodings.ts';

export const WINDOWS_1252 = 'windows-1252';

/** Chunks with more than ASCII in them that a guess rests on. */
const CHUNKS_OF_EVIDENCE = 2;

/** One sign of another code page is forgiven among so many bytes beyond ASCII: a list of names has its Škoda. */
const BYTES_PER_ODDITY = 25;

/** What Western European text does not have, but UTF-8 and other code pages do when they are read as Latin-1. */
const NOT_WESTERN = anyOf(
  // Unassigned in Windows-1252.
  /[\x81\x8d\x8f\x90\x9d]/,
  // A word of another script.
  /[\xc0-\xff]{4}/,
  // A character in UTF-8, unless it is a French word's last letter before a closing quote.
  /[\xc2-\xc5][\x80-\xbf]|(?![\xe0\xe9]\xa0\xbb)[\xe1-\xef][\x80-\xbf]{2}/,
);
/** What it seldom has. */
const ODDITIES = anyOf(
  // Rare in Windows-1252, and common letters elsewhere.
  /[\x82\x83\x86-\x8b\x8e\x98\x9a\x9b\x9e\x9f\xa4\xa6\xa8\xac\xaf\xb8\xd0\xdd\xde\xf0\xfd-\xff]/,
  /[\xc0-\xff]{3}|[\x80-\xff]{4}/,
  // A capital or a sign inside a word.
  /[a-z][\x8c\xc0-\xd6\xd8-\xdc]|[A-Za-z][\x80\x84\x93\x94\xa1-\xab\xb1-\xb3\xb6\xb9-\xbf\xf7][a-z]/,
);

function anyOf(...patterns: RegExp[]): RegExp {
  return new RegExp(patterns.map(({ source }) => source).join('|'), 'g');
}

function looksWestern(bytes: Buffer): boolean {
  const text = bytes.toString('latin1');
  if (text.search(NOT_WESTERN) >= 0) return false;
  const beyondAscii = bytes.reduce((count, byte) => count + (byte >> 7), 0);
  return (text.match(ODDITIES)?.length ?? 0) * BYTES_PER_ODDITY <= beyondAscii;
}

/** Decodes records of UTF-8 or a code page. Without a word on which, Windows-1252 is guessed where UTF-8 fails. */
export class RecordDecoder {
  /** `undefined` while UTF-8 is taken for want of a sign. */
  encoding: string | undefined;
  readonly #isGuess: boolean;
  #hasGuessed: boolean;

  /** `guessed` is what an earlier part of the file was read with. */
  constructor(stated: string | undefined, guessed: string | undefined) {
    this.encoding = stated ?? (guessed === WINDOWS_1252 ? guessed : undefined);
    this.#isGuess = stated === undefined;
    this.#hasGuessed = this.encoding !== undefined;
  }

  get isUtf8(): boolean {
    return (this.encoding ?? UTF_8) === UTF_8;
  }

  get fault(): string {
    const example = this.isUtf8 ? ', such as windows-1252, windows-1250 or macintosh' : '';
    return `not valid ${(this.encoding ?? UTF_8).toUpperCase()}; if the file has another encoding, give encoding (--encoding)${example}`;
  }

  needsGuess(bytes: Buffer): boolean {
    return !this.#hasGuessed && !isUtf8(bytes);
  }

  /** Looks at the file from its start, so that all its ranges guess alike. Returns whether it is Windows-1252. */
  async guess(file: InputFile): Promise<boolean> {
    this.#hasGuessed = true;
    let evidence = 0;
    for await (const chunk of chunksOf(file, 0, file.size)) {
      if (isAscii(chunk)) continue;
      if (isUtf8(chunk) || !looksWestern(chunk)) return false;
      if (++evidence === CHUNKS_OF_EVIDENCE) break;
    }
    this.encoding = WINDOWS_1252;
    return true;
  }

  /** `undefined` if some of the bytes are not valid. */
  decode(bytes: Buffer): string | undefined {
    if (isAscii(bytes)) return bytes.toString('latin1');
    const { encoding = UTF_8 } = this;
    const isGuess = this.#isGuess;
    if ((encoding === UTF_8 || isGuess) && isUtf8(bytes)) return bytes.toString();
    if (encoding === UTF_8 || (isGuess && bytes.toString('latin1').search(NOT_WESTERN) >= 0)) return undefined;
    const text = decodeAs(encoding, bytes);
    return text.includes(REPLACEMENT) ? undefined : text;
  }
}

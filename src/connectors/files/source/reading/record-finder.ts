import { countLineEnds, withoutLineEnd } from '../../../../formats/text/line-ends.ts';
import type { Parser } from '../../../../formats/text-syntax.ts';

const BLANK_ROWS = /^(?:(?:[ \t,;|]*)(?:\r\n|\r|\n))+(?=\s*\S)/;
const ELEMENT_OPENING = /^[[,]\s*/;

export interface ParsedText {
  readonly parse: Parser<unknown>;
  readonly text: string;
  readonly isUnterminated: boolean;
  readonly isJsonArray: boolean;
}

/**
 * Finds a record's line and raw text by parsing its block again, so that only bad records pay for it. It goes on from the
 * last that it found, since they are mostly asked for in order.
 */
export class RecordFinder {
  readonly #parsed: ParsedText;
  /** Made from the text, since the block's own bytes may have been read over by now. */
  #bytes: Buffer | undefined;
  #cursor = { ordinal: 0, characters: 0, bytes: 0, lineEnds: 0 };

  constructor(parsed: ParsedText) {
    this.#parsed = parsed;
  }

  /** @param ordinal Counts the text's records, rejected ones too. */
  find(ordinal: number): { readonly lineOffset: number; readonly raw: string } {
    if (ordinal < this.#cursor.ordinal) this.#cursor = { ordinal: 0, characters: 0, bytes: 0, lineEnds: 0 };
    if (ordinal > this.#cursor.ordinal) this.#pass(ordinal - this.#cursor.ordinal);
    const { lineEnds } = this.#cursor;
    const passed = this.#pass(1);
    const [lead = ''] = (this.#parsed.isJsonArray ? ELEMENT_OPENING : BLANK_ROWS).exec(passed) ?? [];
    const rest = passed.slice(lead.length);
    const raw = this.#parsed.isJsonArray ? rest.trimEnd() : withoutLineEnd(rest);
    return { lineOffset: lineEnds + countLineEnds(Buffer.from(lead)), raw };
  }

  #pass(budget: number): string {
    const { parse, text, isUnterminated } = this.#parsed;
    const bytes = (this.#bytes ??= Buffer.from(text));
    const from = this.#cursor;
    const ignore = (): void => undefined;
    const output = { records: { push: ignore }, budget, isUnterminated, reject: ignore, warn: ignore };
    const { end, lineEnds } = parse(text.slice(from.characters), output, bytes.subarray(from.bytes));
    const passed = text.slice(from.characters, from.characters + end);
    this.#cursor = {
      ordinal: from.ordinal + budget,
      characters: from.characters + passed.length,
      bytes: from.bytes + Buffer.byteLength(passed),
      lineEnds: from.lineEnds + lineEnds,
    };
    return passed;
  }
}

import { damaged } from '../../bytes/content-errors.ts';
import type { ValueReader } from '../../table/row-batches.ts';
import type { ColumnChunk } from './footer.ts';
import { type Dictionary, dictionaryOf, pageValues } from './page-values.ts';
import { bitWidthOf, codecOf, type Levels, type Page, pagesOf } from './pages.ts';
import { BitPackedDecoder, RunDecoder } from './run-decoder.ts';
import type { Leaf } from './schema-shapes.ts';

/** The levels of a cursor that has passed its last value. */
export const ENDED = -1;

type LevelDecoder = RunDecoder | BitPackedDecoder;

/** Goes through one leaf column of a row group, with one page in memory. It shows the levels of the next value. */
export class LeafCursor {
  /** The depth of the list that the value continues, or 0 if it begins a row. */
  repetition = 0;
  /** How many of the optional and repeated fields above the value are present. */
  definition = 0;
  readonly #leaf: Leaf;
  readonly #maxBlockBytes: number;
  readonly #pages: Iterator<Page>;
  #leftInChunk: number;
  #leftInPage = 0;
  #dictionary: Dictionary | undefined;
  #repetitions: LevelDecoder | undefined;
  #definitions: LevelDecoder | undefined;
  #nextValue: ValueReader = () => null;

  constructor(leaf: Leaf, chunk: ColumnChunk, bytes: Buffer, maxBlockBytes: number) {
    this.#leaf = leaf;
    this.#maxBlockBytes = maxBlockBytes;
    this.#pages = pagesOf(bytes, codecOf(chunk.codec), leaf, maxBlockBytes);
    this.#leftInChunk = chunk.valueCount;
    this.#advance();
  }

  take(): unknown {
    if (this.definition !== this.#leaf.maxDefinition) throw this.#rowMismatchError();
    const value = this.#nextValue();
    this.#advance();
    return value;
  }

  /** Passes the place of a null or an empty list, which the first leaf beneath it has shown at this level. */
  skip(definition: number): void {
    if (this.definition !== definition || definition === ENDED) throw this.#rowMismatchError();
    this.#advance();
  }

  expectRepetition(repetition: number): void {
    if (this.repetition !== repetition) throw this.#rowMismatchError();
  }

  #rowMismatchError(): Error {
    return damaged(this.definition === ENDED ? 'it has fewer values than rows' : 'its values do not fit its rows');
  }

  #advance(): void {
    if (this.#leftInPage === 0 && !this.#turnPage()) {
      this.repetition = this.definition = ENDED;
      return;
    }
    this.#leftInPage--;
    if (this.#definitions) this.definition = this.#definitions.next();
    if (this.#repetitions) this.repetition = this.#repetitions.next();
  }

  #turnPage(): boolean {
    while (this.#leftInChunk > 0) {
      const next = this.#pages.next();
      if (next.done) throw damaged('it has fewer values than the footer states');
      const page = next.value;
      if (page.isDictionary) this.#dictionary = dictionaryOf(page, this.#leaf.type);
      else if (page.valueCount > 0) {
        this.#beginPage(page);
        return true;
      }
    }
    return false;
  }

  #beginPage(page: Page): void {
    if (page.valueCount > this.#leftInChunk) throw damaged('it has more values than the footer states');
    this.#leftInPage = page.valueCount;
    this.#leftInChunk -= page.valueCount;
    this.#repetitions = levelDecoder(page.repetitions, this.#leaf.maxRepetition);
    this.#definitions = levelDecoder(page.definitions, this.#leaf.maxDefinition);
    // Not before a value is needed: a page of nulls may lack even the header of its encoding.
    this.#nextValue = () => {
      this.#nextValue = pageValues(page, this.#leaf.type, this.#dictionary, this.#maxBlockBytes);
      return this.#nextValue();
    };
  }
}

function levelDecoder({ bytes, isBitPacked }: Levels, maxLevel: number): LevelDecoder | undefined {
  if (maxLevel === 0) return undefined;
  return new (isBitPacked ? BitPackedDecoder : RunDecoder)(bytes, bitWidthOf(maxLevel));
}

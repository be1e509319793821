import {
  type FileSplit,
  type GroupSplit,
  isWholeFile,
  type NewSplit,
  NO_STAMP,
  serialOf,
  splitId,
  type TextSplit,
  unreadFile,
} from '../input/file-split.ts';
import type { Layout } from '../../../../formats/text-syntax.ts';
import { NO_PART, withPart, type Part } from './committed-parts.ts';

/** What few files have, or many share. */
export interface FileTraits {
  readonly layout?: Layout | undefined;
  readonly outcome?: FileSplit['outcome'];
}

/** A file that no split is reading. A tuple, since there may be very many. */
export type ReadFile = readonly [
  size: number,
  stamp: number,
  checksum: number,
  lineEnds: number,
  tail: number,
  traits?: FileTraits,
];

interface FileInParts {
  readonly path: string;
  readonly format: string;
  readonly size: number;
  /** The version for which the offsets of `parts` hold. */
  readonly stamp: number;
  readonly parts: readonly Part[];
}

export interface RangedFile extends FileInParts {
  readonly headerChecksum: number;
  readonly layout?: Layout | undefined;
}

export interface GroupedFile extends FileInParts {
  readonly rows: number;
  readonly checksum: number;
}

/** A file that is being read in ranges or in row groups. */
export type CutFile = RangedFile | GroupedFile;

/** One step of discovery. */
export interface Finding {
  /** Paths and globs that have led to something. */
  readonly inputs?: readonly string[];
  readonly unread?: readonly (readonly [path: string, format: string, size: number])[];
  readonly read?: readonly (readonly [path: string, file: ReadFile])[];
  readonly cut?: CutFile;
  readonly splits?: readonly NewSplit[];
}

export interface LedgerMemory {
  readonly lastSerial: number;
  readonly inputs: readonly string[];
  /** Side by side. A number is the serial of the split in which the whole file is pending or being read. */
  readonly paths: readonly string[];
  readonly files: readonly (ReadFile | number)[];
  readonly cut: readonly (CutFile & { readonly outstanding: readonly number[] })[];
}

/** What is known of every file that was ever found: being read whole, being read in parts, or read. */
export class FileLedger {
  #lastSerial: number;
  readonly #inputs: Set<string>;
  readonly #files = new Map<string, ReadFile | number>();
  readonly #cut = new Map<string, { file: CutFile; readonly outstanding: Set<number> }>();
  /** Equal traits are one object. */
  readonly #traits = new Map<string, FileTraits>();

  constructor(memory: LedgerMemory | undefined) {
    this.#lastSerial = memory?.lastSerial ?? 0;
    this.#inputs = new Set(memory?.inputs);
    memory?.paths.forEach((path, index) => this.#files.set(path, memory.files[index]!));
    for (const { outstanding, ...file } of memory?.cut ?? []) {
      this.#cut.set(file.path, { file, outstanding: new Set(outstanding) });
    }
  }

  get hasCutFiles(): boolean {
    return this.#cut.size > 0;
  }

  isCut(path: string): boolean {
    return this.#cut.has(path);
  }

  knowsInput(input: string): boolean {
    return this.#inputs.has(input);
  }

  isInHand(path: string): boolean {
    return typeof this.#files.get(path) === 'number' || this.#cut.has(path);
  }

  readFile(path: string): ReadFile | undefined {
    const file = this.#files.get(path);
    return typeof file === 'number' ? undefined : file;
  }

  /** A file whose splits have all ended without completing it: it has changed, or its cutting was interrupted. */
  stalledFile(): CutFile | undefined {
    for (const { file, outstanding } of this.#cut.values()) if (outstanding.size === 0) return file;
    return undefined;
  }

  accept({ inputs = [], unread = [], read = [], cut, splits = [] }: Finding): FileSplit[] {
    for (const input of inputs) this.#inputs.add(input);
    for (const [path, file] of read) this.#setRead(path, file);
    if (cut) {
      this.#files.delete(cut.path);
      this.#cut.set(cut.path, { file: cut, outstanding: new Set() });
    }
    return [...unread.map((file) => unreadFile(...file)), ...splits].map((split) => {
      const { path } = split;
      const serial = ++this.#lastSerial;
      if (isWholeFile(split)) this.#setWhole(path, serial);
      else this.#cut.get(path)!.outstanding.add(serial);
      return { id: splitId(path, serial), ...split };
    });
  }

  finish(split: FileSplit): void {
    const { path, position, stamp, outcome } = split;
    const serial = serialOf(split);
    if (!('group' in split) && !split.range) {
      const { checksum, line, tail, layout } = split;
      if (this.#files.get(path) !== serial) return;
      return this.#setRead(path, [position, stamp, checksum, line - 1, tail, { layout, outcome }]);
    }
    const cut = this.#cut.get(path);
    if (!cut?.outstanding.delete(serial)) return;
    const parts = withPart(cut.file.parts, 'group' in split ? partOfGroup(split) : partOfRange(split));
    // A reader that saw another version has checked its own range only.
    const file = (cut.file = { ...cut.file, parts, stamp: stamp === cut.file.stamp ? stamp : NO_STAMP });
    const [first] = parts;
    if (first?.start !== 0) return;
    if ('rows' in file) {
      if (first.end === file.rows) this.#setRead(path, [file.size, file.stamp, file.checksum, 0, 0]);
    } else if (file.stamp !== NO_STAMP && first.end === file.size) {
      this.#setRead(path, asReadFile(first, stamp, { layout: file.layout }));
    }
  }

  snapshot(): LedgerMemory {
    return {
      lastSerial: this.#lastSerial,
      inputs: [...this.#inputs],
      paths: [...this.#files.keys()],
      files: [...this.#files.values()],
      cut: [...this.#cut.values()].map(({ file, outstanding }) => ({ ...file, outstanding: [...outstanding] })),
    };
  }

  #setRead(path: string, [size, stamp, checksum, lineEnds, tail, traits]: ReadFile): void {
    if (!traits?.layout && !traits?.outcome) return this.#setWhole(path, [size, stamp, checksum, lineEnds, tail]);
    const key = JSON.stringify(traits);
    if (!this.#traits.has(key)) this.#traits.set(key, traits);
    this.#setWhole(path, [size, stamp, checksum, lineEnds, tail, this.#traits.get(key)]);
  }

  #setWhole(path: string, file: ReadFile | number): void {
    this.#cut.delete(path);
    this.#files.set(path, file);
  }
}

/** A split that was removed counts in full, so that its rest is never read. */
function partOfGroup({ start, position, end, outcome }: GroupSplit): Part {
  return { ...NO_PART, start, end: outcome === 'removed' ? end : position };
}

function partOfRange({ start, position, end, line, checksum, tail, range, outcome }: TextSplit): Part {
  const { firstLineChecksum, firstLine, lineEnds } = range!;
  if (outcome === 'removed')
    return { start, end, checksum: range!.checksum, firstLineChecksum, lineEnds, tail: range!.tail };
  return { start, end: position, checksum, firstLineChecksum, lineEnds: line - firstLine, tail };
}

export function asReadFile({ end, checksum, lineEnds, tail }: Part, stamp: number, traits: FileTraits = {}): ReadFile {
  return [end, stamp, checksum, lineEnds, tail, traits];
}

export function asPart([end, , checksum, lineEnds, tail]: ReadFile): Part {
  // A part at the start of its file is never searched for, so it needs no checksum of its first line.
  return { start: 0, end, checksum, firstLineChecksum: 0, lineEnds, tail };
}

export type Findings = AsyncGenerator<Finding, void, void>;

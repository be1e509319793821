import { NO_STAMP, serialOf, splitId, unreadFile, type FileSplit, type NewSplit } from '../file-split.ts';
import { withPart, type Part } from './committed-parts.ts';

/** A file that is committed to its end. A tuple, since there may be very many. */
export type ReadFile = readonly [size: number, stamp: number, checksum: number, lineEnds: number, tail: number];

/** A file that is being read in ranges. */
export interface CutFile {
  readonly path: string;
  readonly format: string;
  readonly size: number;
  /** The version for which the offsets of `parts` hold. */
  readonly stamp: number;
  readonly headerChecksum: number;
  readonly headerEnd: number;
  readonly parts: readonly Part[];
}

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

/** What is known of every file that was ever found: being read whole, being read in ranges, or read. */
export class FileLedger {
  private lastSerial: number;
  private readonly inputs: Set<string>;
  private readonly files = new Map<string, ReadFile | number>();
  private readonly cut = new Map<string, { file: CutFile; readonly outstanding: Set<number> }>();

  constructor(memory: LedgerMemory | undefined) {
    this.lastSerial = memory?.lastSerial ?? 0;
    this.inputs = new Set(memory?.inputs);
    memory?.paths.forEach((path, index) => this.files.set(path, memory.files[index]!));
    for (const { outstanding, ...file } of memory?.cut ?? []) {
      this.cut.set(file.path, { file, outstanding: new Set(outstanding) });
    }
  }

  get hasCutFiles(): boolean {
    return this.cut.size > 0;
  }

  knowsInput(input: string): boolean {
    return this.inputs.has(input);
  }

  isInHand(path: string): boolean {
    return typeof this.files.get(path) === 'number' || this.cut.has(path);
  }

  readFile(path: string): ReadFile | undefined {
    const file = this.files.get(path);
    return typeof file === 'number' ? undefined : file;
  }

  /** A file whose ranges have all ended without completing it: it has changed, or its cutting was interrupted. */
  stalledFile(): CutFile | undefined {
    for (const { file, outstanding } of this.cut.values()) if (outstanding.size === 0) return file;
    return undefined;
  }

  accept({ inputs = [], unread = [], read = [], cut, splits = [] }: Finding): FileSplit[] {
    for (const input of inputs) this.inputs.add(input);
    for (const [path, file] of read) this.setWhole(path, file);
    if (cut) {
      this.files.delete(cut.path);
      this.cut.set(cut.path, { file: cut, outstanding: new Set() });
    }
    return [...unread.map((file) => unreadFile(...file)), ...splits].map((split) => {
      const serial = ++this.lastSerial;
      if (split.range) this.cut.get(split.path)!.outstanding.add(serial);
      else this.setWhole(split.path, serial);
      return { id: splitId(split.path, serial), ...split };
    });
  }

  finish(split: FileSplit): void {
    const { path, start, position, line, checksum, tail, stamp, range } = split;
    if (!range) {
      if (this.files.get(path) === serialOf(split)) this.setWhole(path, [position, stamp, checksum, line - 1, tail]);
      return;
    }
    const cut = this.cut.get(path);
    if (!cut?.outstanding.delete(serialOf(split))) return;
    const { firstLineChecksum, firstLine } = range;
    const part = { start, end: position, checksum, firstLineChecksum, lineEnds: line - firstLine, tail };
    const parts = withPart(cut.file.parts, part);
    // A reader that saw another version has checked its own range only.
    cut.file = { ...cut.file, parts, stamp: stamp === cut.file.stamp ? stamp : NO_STAMP };
    const [first] = parts;
    if (cut.file.stamp !== NO_STAMP && first?.start === 0 && first.end === cut.file.size) {
      this.setWhole(path, asReadFile(first, stamp));
    }
  }

  snapshot(): LedgerMemory {
    return {
      lastSerial: this.lastSerial,
      inputs: [...this.inputs],
      paths: [...this.files.keys()],
      files: [...this.files.values()],
      cut: [...this.cut.values()].map(({ file, outstanding }) => ({ ...file, outstanding: [...outstanding] })),
    };
  }

  private setWhole(path: string, file: ReadFile | number): void {
    this.cut.delete(path);
    this.files.set(path, file);
  }
}

export function asReadFile({ end, checksum, lineEnds, tail }: Part, stamp: number): ReadFile {
  return [end, stamp, checksum, lineEnds, tail];
}

export function asPart([end, , checksum, lineEnds, tail]: ReadFile): Part {
  // A part at the start of its file is never searched for, so it needs no checksum of its first line.
  return { start: 0, end, checksum, firstLineChecksum: 0, lineEnds, tail };
}

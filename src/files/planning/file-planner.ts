import {
  ChangedWhileReadError,
  committedPartChanged,
  displayPath,
  halfReadFileVanished,
  unreadFileVanished,
} from '../file-errors.ts';
import { NO_STAMP, unreadFile, type NewSplit } from '../file-split.ts';
import type { TextSyntax } from '../formats/text-syntax.ts';
import { readHeader } from '../reading/header.ts';
import { holdsBytes, READ_BYTES, type InputFile } from '../reading/input-file.ts';
import { openLocalFile } from '../reading/local-file.ts';
import { locateParts, type Part } from './committed-parts.ts';
import { asPart, asReadFile, type CutFile, type Finding, type ReadFile } from './file-ledger.ts';
import { cutRanges, type CuttingRule } from './range-cutter.ts';

const MAX_RANGES_PER_FINDING = 256;
const NOTHING: Part = { start: 0, end: 0, checksum: 0, firstLineChecksum: 0, lineEnds: 0, tail: 0 };

export interface PlannerSettings {
  readonly rule: CuttingRule;
  syntaxOf(format: string): TextSyntax<unknown>;
  warn(message: string): void;
}

/** Decides, by a file's contents, which splits cover what is not committed of it. */
export class FilePlanner {
  private readonly settings: PlannerSettings;

  constructor(settings: PlannerSettings) {
    this.settings = settings;
  }

  /** For a file that is new, or that was read and has another stamp now. */
  async *plan(path: string, format: string, read: ReadFile | undefined): AsyncGenerator<Finding, void, void> {
    const file = await openLocalFile(path);
    if (!file) return;
    try {
      let parts = read && read[0] > 0 ? [asPart(read)] : [];
      if (parts[0] && !(await holdsBytes(file, 0, parts[0].end, parts[0].checksum))) {
        this.settings.warn(`${displayPath(path)} was replaced or edited after it was read, and is read again whole.`);
        parts = [];
      }
      yield* this.cover(file, format, parts);
    } finally {
      await file.close();
    }
  }

  /** For a file whose ranges have all ended, durably, so that its committed parts are definite. */
  async *replan(cut: CutFile): AsyncGenerator<Finding, void, void> {
    const { path, format, parts } = cut;
    const file = await openLocalFile(path);
    if (!file) return yield this.vanished(cut);
    try {
      const syntax = this.settings.syntaxOf(format);
      const header = await readHeader(file, syntax);
      if (parts.length > 0 && header.checksum !== cut.headerChecksum) throw committedPartChanged(path);
      const headerEnd = { before: cut.headerEnd, after: header.end };
      const located = file.stamp === cut.stamp ? parts : await locateParts(file, syntax.frame, parts, headerEnd);
      yield* this.cover(file, format, located);
    } finally {
      await file.close();
    }
  }

  private vanished({ path, size, parts: [first = NOTHING] }: CutFile): Finding {
    if (first === NOTHING) this.settings.warn(unreadFileVanished(path));
    else if (first.start > 0 || first.end < size) throw halfReadFileVanished(path);
    return { read: [[path, asReadFile(first, NO_STAMP)]] };
  }

  private async *cover(file: InputFile, format: string, parts: readonly Part[]): AsyncGenerator<Finding, void, void> {
    const { path, size, stamp } = file;
    const [first = NOTHING] = parts;
    if (first.start === 0 && first.end === size) return yield { read: [[path, asReadFile(first, stamp)]] };
    if (first.start === 0 && parts.length <= 1 && size - first.end <= this.settings.rule.wholeBytes) {
      const { end: position, checksum, lineEnds, tail } = first;
      return yield {
        splits: [{ ...unreadFile(path, format, size), position, line: lineEnds + 1, checksum, tail, stamp }],
      };
    }
    const syntax = this.settings.syntaxOf(format);
    const { checksum: headerChecksum, end: headerEnd } = await readHeader(file, syntax);
    const cut = { path, format, size, stamp, headerChecksum, headerEnd, parts };
    yield { cut };
    try {
      yield* inFindings(cutRanges(file, syntax.frame, cut, this.settings.rule));
    } catch (error) {
      // The file stalls once the ranges cut so far have ended, and is planned again as it then is.
      if (!(error instanceof ChangedWhileReadError)) throw error;
    }
  }
}

/** A large range is passed on at once, so that readers start while the rest is cut. */
async function* inFindings(ranges: AsyncIterable<NewSplit>): AsyncGenerator<Finding, void, void> {
  let splits: NewSplit[] = [];
  for await (const range of ranges) {
    splits.push(range);
    if (splits.length < MAX_RANGES_PER_FINDING && range.end - splits[0]!.start < READ_BYTES) continue;
    yield { splits };
    splits = [];
  }
  if (splits.length > 0) yield { splits };
}

import { isFatal } from '../../../../../actors/contracts/errors.ts';
import { isPlainText, textBytes, type TextBytes } from '../reading/text-bytes.ts';
import {
  ChangedWhileReadError,
  committedPartChanged,
  displayPath,
  halfReadFileVanished,
  unreadFileVanished,
} from '../input/file-errors.ts';
import { NO_STAMP, unreadFile, type NewSplit } from '../input/file-split.ts';
import { isColumnar } from '../../../../formats/format.ts';
import type { Layout, TextSyntax } from '../../../../formats/text-syntax.ts';
import { hasFingerprint, holdsBytes, type InputFile, isSettled, READ_BYTES, withHead } from '../input/input-file.ts';
import type { ReadingSettings } from '../reading/reading-settings.ts';
import { openText, type TextFile } from '../reading/text-file.ts';
import { locateParts, NO_PART, type Part } from './committed-parts.ts';
import { asPart, asReadFile, type CutFile, type Finding, type Findings, type ReadFile } from './file-ledger.ts';
import { planGroups } from './group-planning.ts';
import { cutRanges, type CuttingRule } from './range-cutter.ts';

const MAX_RANGES_PER_FINDING = 256;

export interface PlannerSettings extends ReadingSettings {
  readonly rule: CuttingRule;
  warn(message: string): void;
}

/** What is committed of a text file. */
interface Committed {
  readonly parts: readonly Part[];
  readonly layout: Layout | undefined;
}

const NOTHING: Committed = { parts: [], layout: undefined };

/** Decides, by a file's contents, which splits cover what is not committed of it. */
export class FilePlanner {
  readonly #settings: PlannerSettings;
  /** When each watched file was first seen to be shorter than what was read of it. */
  readonly #shrunkAtMs = new Map<string, number>();

  constructor(settings: PlannerSettings) {
    this.#settings = settings;
  }

  /** For a file that is new, or that was read and may have more now. */
  async *plan(path: string, format: string, read: ReadFile | undefined): Findings {
    const file = await this.#settings.openFile(path, this.#settings.signal);
    if (!file) return;
    try {
      yield* this.#planOpen(file, format, read);
    } catch (error) {
      // What is wrong with a file that is being written may be only that its rest is missing.
      const mayPass = isFatal(error) || error instanceof ChangedWhileReadError;
      if (!mayPass || isSettled(file, this.#settings.settleMs)) throw error;
    } finally {
      await file.close();
    }
  }

  /** For a file whose splits have all ended, durably, so that its committed parts are definite. */
  async *replan(cut: CutFile): Findings {
    const { path, format, parts } = cut;
    const { limits, signal } = this.#settings;
    const file = await this.#settings.openFile(path, signal);
    if (!file) return yield this.#vanished(cut);
    try {
      if (parts.length === 0) {
        // Out of hand first, since a file that is being written may give no splits yet.
        yield { read: [[path, asReadFile(NO_PART, NO_STAMP)]] };
        return yield* this.plan(path, format, undefined);
      }
      const syntax = this.#settings.syntaxOf(format);
      if ('rows' in cut || isColumnar(syntax)) {
        const isSame = 'rows' in cut && (await hasFingerprint(file, cut.size, cut.checksum));
        if (!isSame || !isColumnar(syntax)) throw committedPartChanged(path);
        return yield await planGroups(file, format, syntax, limits, parts);
      }
      const stored = await withHead(file);
      const bytes = await textBytes(stored, syntax, limits, signal);
      const text = await this.#openText(bytes, syntax, cut.layout).finally(() => bytes.close());
      if (text.isIndivisible || text.headerChecksum() !== cut.headerChecksum) throw committedPartChanged(path);
      const located = file.stamp === cut.stamp ? parts : await locateParts(stored, text.framing, parts);
      yield* this.#cover(bytes, format, syntax, { parts: located, layout: cut.layout });
    } finally {
      await file.close();
    }
  }

  async *#planOpen(file: InputFile, format: string, read: ReadFile | undefined): Findings {
    const { limits, signal } = this.#settings;
    const { path, size, stamp } = file;
    const syntax = this.#settings.syntaxOf(format);
    const { layout, outcome } = read?.[5] ?? {};
    const part = read && (read[0] > 0 || outcome === 'removed') ? asPart(read) : undefined;
    if (isColumnar(syntax)) {
      if (part && (await hasFingerprint(file, part.end, part.checksum))) {
        return yield { read: [[path, asReadFile(part, stamp)]] };
      }
      const finding = await planGroups(file, format, syntax, limits, []);
      if (part) this.#warnOfReplacement(path);
      return yield finding;
    }

    const stored = await withHead(file);
    if (!part && !isPlainText(stored, syntax)) return yield { unread: [[path, format, size]] };
    const bytes = await textBytes(stored, syntax, limits, signal);
    try {
      if (part && this.#mayCatchUp(bytes.file, part)) return;
      if (!part) return yield* this.#cover(bytes, format, syntax, NOTHING);
      if (!(await holdsBytes(bytes.file, 0, part.end, part.checksum))) {
        this.#warnOfReplacement(path);
        return yield* this.#cover(bytes, format, syntax, NOTHING);
      }
      if (outcome === 'removed') return yield { read: [[path, asReadFile(part, stamp, { layout, outcome })]] };
      yield* this.#cover(bytes, format, syntax, { parts: [part], layout });
    } finally {
      await bytes.close();
    }
  }

  /** A file that is being written again, the same and longer, must not be taken for a new one half-way. */
  #mayCatchUp(file: InputFile, read: Part): boolean {
    const { settleMs = 0 } = this.#settings;
    const shrunkAtMs = this.#shrunkAtMs.get(file.path) ?? Date.now();
    const waits =
      file.size < read.end && !isSettled(file, this.#settings.settleMs) && Date.now() - shrunkAtMs < settleMs;
    if (waits) this.#shrunkAtMs.set(file.path, shrunkAtMs);
    else this.#shrunkAtMs.delete(file.path);
    return waits;
  }

  #warnOfReplacement(path: string): void {
    this.#settings.warn(`${displayPath(path)} was replaced or edited after it was read, and is read again whole.`);
  }

  #vanished(cut: CutFile): Finding {
    const { path, size, parts } = cut;
    const [first = NO_PART] = parts;
    if (first === NO_PART) this.#settings.warn(unreadFileVanished(path));
    else if ('rows' in cut || first.start > 0 || first.end < size) throw halfReadFileVanished(path);
    return { read: [[path, asReadFile(first, NO_STAMP, 'rows' in cut ? {} : { layout: cut.layout })]] };
  }

  async #openText(
    bytes: TextBytes,
    syntax: TextSyntax<unknown>,
    known: Layout | undefined,
  ): Promise<TextFile<unknown>> {
    return (await openText(bytes, { syntax, limits: this.#settings.limits, known, isGrowing: false }))!;
  }

  async *#cover(bytes: TextBytes, format: string, syntax: TextSyntax<unknown>, committed: Committed): Findings {
    const { rule, settleMs } = this.#settings;
    const { file } = bytes;
    const { path, size, stamp } = file;
    const { parts, layout } = committed;
    const [first = NO_PART] = parts;
    const isPrefix = first.start === 0 && parts.length <= 1;
    if (isPrefix && first.end === size) return yield { read: [[path, asReadFile(first, stamp, { layout })]] };

    // Only a split of the whole file can stop before a line that is still being written.
    const staysWhole = size - first.end <= rule.wholeBytes || file.isSequential || !isSettled(file, settleMs);
    const text = isPrefix && staysWhole ? undefined : await this.#openText(bytes, syntax, layout);
    if (!text || text.isIndivisible) {
      const { end: position, checksum, lineEnds, tail } = first;
      const resumed = { position, readBefore: position, line: lineEnds + 1, checksum, tail, stamp, layout };
      return yield { splits: [{ ...unreadFile(path, format, size), ...(position > 0 && resumed) }] };
    }
    for (const note of text.notes) this.#settings.warn(note);
    const cut = { path, format, size, stamp, headerChecksum: text.headerChecksum(), layout: text.layout, parts };
    yield { cut };
    try {
      yield* inFindings(cutRanges(file, text.framing, cut, rule));
    } catch (error) {
      // The file stalls once the ranges cut so far have ended, and is planned again as it then is.
      if (!(error instanceof ChangedWhileReadError)) throw error;
    }
  }
}

/** A large range is passed on at once, so that readers start while the rest is cut. */
async function* inFindings(ranges: AsyncIterable<NewSplit>): Findings {
  let splits: NewSplit[] = [];
  for await (const range of ranges) {
    splits.push(range);
    if (splits.length < MAX_RANGES_PER_FINDING && range.end - splits[0]!.start < READ_BYTES) continue;
    yield { splits };
    splits = [];
  }
  if (splits.length > 0) yield { splits };
}

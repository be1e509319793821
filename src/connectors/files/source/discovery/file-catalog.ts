import type { SourceEvent } from '../../../../../actors/contracts/source.ts';
import type { Catalog, Discovery } from '../../../../sources/catalog.ts';
import { unreadFileVanished } from '../input/file-errors.ts';
import type { FileSplit } from '../input/file-split.ts';
import { isColumnar } from '../../../../formats/format.ts';
import { FileLedger, type Finding, type Findings, type LedgerMemory, type ReadFile } from '../planning/file-ledger.ts';
import { FilePlanner, type PlannerSettings } from '../planning/file-planner.ts';
import { type FileVersion, isSettled } from '../input/input-file.ts';
import { localFileVersion } from '../input/local-file.ts';
import { answerAboutFile } from '../reading/missing-files.ts';
import { listInputs, type ListingSettings } from './input-listing.ts';

const FILES_PER_FINDING = 250;

/** What a listing tells of objects in a store, so that they need no request each. */
interface ListedObjects {
  readonly versions: Map<string, FileVersion>;
  newBytes: number;
}

export interface CatalogSettings
  extends Omit<ListingSettings, 'knowsInput' | 'onObject'>, Omit<PlannerSettings, 'signal'> {
  /** Finish each file that is cut into ranges before going on, since a change to it brings new splits. */
  readonly keepsOrder: boolean;
  /** The catalog can do no more until a checkpoint shows that ranges have ended. */
  onWaiting(): void;
}

/**
 * A round lists the inputs, finds splits for whatever is new, and then stays open until every file that was cut is
 * committed: if such a file is edited, its ranges are handed back and it is cut again.
 */
export class FileCatalog implements Catalog<FileSplit, Finding, LedgerMemory> {
  /** Whether this round has found splits for all that it listed, though it may stay open for edits. */
  #isCovered = false;
  /** What the last listing warned of. The next would say it again. */
  #listingWarnings = new Set<string>();
  readonly #settings: CatalogSettings;
  readonly #ledger: FileLedger;
  readonly #planner: FilePlanner;
  #round: Findings | undefined;
  #wake: (() => void) | undefined;
  readonly #closing = new AbortController();

  constructor(memory: LedgerMemory | undefined, settings: CatalogSettings) {
    this.#settings = settings;
    this.#ledger = new FileLedger(memory);
    this.#planner = new FilePlanner({ ...settings, signal: this.#closing.signal });
  }

  isWaiting(): boolean {
    return this.#wake !== undefined;
  }

  hasCoveredInput(): boolean {
    return this.#isCovered;
  }

  async discover(): Promise<Discovery<Finding>> {
    const round = (this.#round ??= this.#findings());
    this.#round = undefined;
    const next = await round.next();
    if (next.done) return {};
    this.#round = round;
    if (this.#closing.signal.aborted) await this.close();
    return { finding: next.value, more: true };
  }

  answer(question: SourceEvent, signal: AbortSignal): Promise<SourceEvent> {
    return answerAboutFile(question, this.#settings.openFile, signal);
  }

  accept(finding: Finding): FileSplit[] {
    return this.#ledger.accept(finding);
  }

  finish(splits: FileSplit[]): void {
    for (const split of splits) this.#ledger.finish(split);
    if (!this.#ledger.hasCutFiles || this.#ledger.stalledFile()) this.#stopWaiting();
  }

  snapshot(): LedgerMemory {
    return this.#ledger.snapshot();
  }

  /** A round may hold a file open between two calls of `discover`. */
  async close(): Promise<void> {
    this.#closing.abort();
    this.#stopWaiting();
    await this.#round?.return(undefined);
    await this.#settings.release?.();
  }

  async *#findings(): Findings {
    const ledger = this.#ledger;
    const settings = this.#settings;
    this.#isCovered = false;
    if (settings.keepsOrder) yield* this.#completeCutFiles();
    const objects: ListedObjects = { versions: new Map(), newBytes: 0 };
    const files = await this.#list(objects);
    if (!settings.inputs.every((input) => ledger.knowsInput(input))) yield { inputs: settings.inputs };
    let batch: [path: string, format: string][] = [];
    for (const file of files) {
      if (!ledger.isInHand(file[0])) batch.push(file);
      if (batch.length < FILES_PER_FINDING) continue;
      yield* this.#examine(batch, objects);
      batch = [];
    }
    yield* this.#examine(batch, objects);
    files.clear();
    objects.versions.clear();
    this.#isCovered = true;
    yield* this.#completeCutFiles();
  }

  async #list(objects: ListedObjects): Promise<Map<string, string>> {
    const warnings = new Set<string>();
    const warn = (message: string): void => {
      if (!this.#listingWarnings.has(message)) this.#settings.warn(message);
      warnings.add(message);
    };
    const knowsInput = (input: string): boolean => this.#ledger.knowsInput(input);
    const onObject = (path: string, version: FileVersion): void => {
      objects.versions.set(path, version);
      if (!this.#ledger.readFile(path)) objects.newBytes += version.size;
    };
    const files = await listInputs({ ...this.#settings, knowsInput, onObject, warn }, this.#closing.signal);
    this.#listingWarnings = warnings;
    return files;
  }

  /** Most files need no more than a look at their size and stamp. */
  async *#examine(files: readonly [path: string, format: string][], objects: ListedObjects): Findings {
    const ledger = this.#ledger;
    const settings = this.#settings;
    const versions = await Promise.all(
      files.map(async ([path]) => objects.versions.get(path) ?? localFileVersion(path)),
    );
    const wholeObjectBytes = settings.rule.wholeObjectBytes(objects.newBytes);
    let unread: [path: string, format: string, size: number][] = [];
    for (const [index, [path, format]] of files.entries()) {
      const version = versions[index];
      const read = ledger.readFile(path);
      const wholeBytes = objects.versions.has(path) ? wholeObjectBytes : settings.rule.wholeBytes;
      if (!version) {
        if (!read && !settings.isWatched) settings.warn(unreadFileVanished(path));
      } else if (!read && version.size <= wholeBytes && !isColumnar(settings.syntaxOf(format))) {
        unread.push([path, format, version.size]);
      } else if (!read || this.#mayHaveMore(read, version)) {
        if (unread.length > 0) yield { unread };
        unread = [];
        yield* this.#planner.plan(path, format, read);
        if (settings.keepsOrder && !isColumnar(settings.syntaxOf(format)) && ledger.isCut(path))
          yield* this.#completeCutFiles();
      }
    }
    if (unread.length > 0) yield { unread };
  }

  #mayHaveMore([, stamp, , , , traits]: ReadFile, version: FileVersion): boolean {
    return stamp !== version.stamp || (traits?.outcome === 'held-back' && isSettled(version, this.#settings.settleMs));
  }

  async *#completeCutFiles(): Findings {
    while (this.#ledger.hasCutFiles) {
      this.#closing.signal.throwIfAborted();
      const stalled = this.#ledger.stalledFile();
      if (stalled) {
        yield* this.#planner.replan(stalled);
        continue;
      }
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        this.#settings.onWaiting();
      });
    }
  }

  #stopWaiting(): void {
    this.#wake?.();
    this.#wake = undefined;
  }
}

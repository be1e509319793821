import { basename, dirname, resolve, sep } from 'node:path';
import type { FileSystem, WritableFile } from '../../../src/disk/file-system.ts';

interface File {
  bytes: Buffer;
  syncedLength: number;
}
type Directory = Map<string, File | Directory>;

/** One atomic change to names. It is sure to survive only once every directory that it touches has been synced. */
interface Change {
  readonly edits: readonly (readonly [Directory, string, File | Directory | undefined])[];
  readonly unsynced: Set<Directory>;
}

export interface Operation {
  readonly name: keyof FileSystem | keyof WritableFile;
  readonly path: string;
  /** Counts from 0 in each mount. */
  readonly index: number;
}

/** Runs before each operation. It may throw, wait, or have a sync do nothing. */
export type Interceptor = (operation: Operation) => void | 'skip' | Promise<void>;

/** Gives, for each thing that was not synced, a number from 0 (lost) to 1 (kept). */
export type Survival = () => number;

export function diskError(code: string): Error {
  return Object.assign(new Error(`${code}: simulated`), { code });
}

export const isSync = ({ name }: Operation): boolean => name === 'sync' || name === 'syncDirectory';

/** Nothing survives, everything does, and some seeded mixtures. */
export function survivals(seedCount: number): Survival[] {
  const seeded = (seed: number): Survival => {
    let state = Math.imul(seed + 1, 0x9e3779b1);
    return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  };
  return [() => 0, () => 1, ...Array.from({ length: seedCount }, (_, seed) => seeded(seed))];
}

/** A disk in memory that knows what was synced, and forgets the rest when it loses power. */
export class SimulatedDisk {
  openFiles = 0;
  private readonly root: Directory = new Map();
  private readonly changes: Change[] = [];

  /** The disk as one process sees it. */
  mount(intercept: Interceptor = () => undefined): FileSystem {
    let index = 0;
    const step = async <T>(name: Operation['name'], path: string, effect: () => T): Promise<T> =>
      (await intercept({ name, path, index: index++ })) === 'skip' ? (undefined as T) : effect();
    const writable = (path: string, file: File): WritableFile => {
      this.openFiles++;
      return {
        append: (bytes) => step('append', path, () => void (file.bytes = Buffer.concat([file.bytes, bytes]))),
        sync() {
          const { length } = file.bytes;
          return step('sync', path, () => void (file.syncedLength = Math.max(file.syncedLength, length)));
        },
        close: () => step('close', path, () => undefined).finally(() => this.openFiles--),
      };
    };
    return {
      createFile: (path) =>
        step('createFile', path, () => writable(path, this.add(path, { bytes: Buffer.alloc(0), syncedLength: 0 }))),
      reopenFile: (path) => step('reopenFile', path, () => writable(path, this.find(path) as File)),
      readFile: (path) => step('readFile', path, () => (this.find(path) as File).bytes),
      sizeOf: (path) => step('sizeOf', path, () => (this.find(path) as File).bytes.length),
      rename: (from, to) => step('rename', from, () => this.rename(from, to)),
      removeFile: (path) => step('removeFile', path, () => this.remove(path)),
      list: (path) => step('list', path, () => [...this.directory(path).keys()].sort()),
      makeDirectory: (path) => step('makeDirectory', path, () => void this.add(path, new Map())),
      syncDirectory: (path) =>
        step('syncDirectory', path, () => {
          const directory = this.directory(path);
          for (const change of this.changes) change.unsynced.delete(directory);
        }),
    };
  }

  /** What the next boot would find if the power failed now. */
  afterPowerLoss(survival: Survival): SimulatedDisk {
    const next = new SimulatedDisk();
    const copies = new Map<File | Directory, File | Directory>([[this.root, next.root]]);
    const copyOf = (node: File | Directory): File | Directory => {
      if (!copies.has(node)) copies.set(node, node instanceof Map ? new Map() : survivingPart(node, survival));
      return copies.get(node)!;
    };
    for (const { edits, unsynced } of this.changes) {
      if (unsynced.size > 0 && survival() < 0.5) continue;
      next.apply(edits.map(([directory, name, node]) => [copyOf(directory) as Directory, name, node && copyOf(node)]));
    }
    for (const change of next.changes) change.unsynced.clear();
    return next;
  }

  /** Sorted; none if the directory is missing. */
  names(path: string): string[] {
    const node = this.lookUp(path);
    return node instanceof Map ? [...node.keys()].sort() : [];
  }

  bytes(path: string): Buffer {
    return (this.find(path) as File).bytes;
  }

  text(path: string): string {
    return this.bytes(path).toString();
  }

  remove(path: string): void {
    this.find(path);
    this.apply([[this.directory(dirname(path)), basename(path), undefined]]);
  }

  private rename(from: string, to: string): void {
    this.apply([
      [this.directory(dirname(from)), basename(from), undefined],
      [this.directory(dirname(to)), basename(to), this.find(from)],
    ]);
  }

  private add<Node extends File | Directory>(path: string, node: Node): Node {
    if (this.lookUp(path)) throw diskError('EEXIST');
    this.apply([[this.directory(dirname(path)), basename(path), node]]);
    return node;
  }

  private apply(edits: Change['edits']): void {
    for (const [directory, name, node] of edits) {
      if (node) directory.set(name, node);
      else directory.delete(name);
    }
    this.changes.push({ edits, unsynced: new Set(edits.map(([directory]) => directory)) });
  }

  private directory(path: string): Directory {
    const node = this.find(path);
    if (node instanceof Map) return node;
    throw diskError('ENOTDIR');
  }

  private find(path: string): File | Directory {
    const node = this.lookUp(path);
    if (node) return node;
    throw diskError('ENOENT');
  }

  private lookUp(path: string): File | Directory | undefined {
    let node: File | Directory | undefined = this.root;
    for (const name of resolve(path).split(sep).slice(1).filter(Boolean)) {
      node = node instanceof Map ? node.get(name) : undefined;
    }
    return node;
  }
}

/** Of the unsynced tail, a part is kept; the rest is cut off, or reads as zeros. */
function survivingPart({ bytes, syncedLength }: File, survival: Survival): File {
  const keptLength = syncedLength + Math.round(survival() * (bytes.length - syncedLength));
  const kept = Buffer.concat([bytes.subarray(0, keptLength)], survival() < 0.5 ? keptLength : bytes.length);
  return { bytes: kept, syncedLength: kept.length };
}

import { sep } from 'node:path';
import type { VersionedSerializer } from '../../../../actors/contracts/serializer.ts';
import type { DiscoveryState } from '../../../sources/discovering-enumerator.ts';
import { jsonSerializer } from '../../../sources/json-serializer.ts';
import { stateTooNew } from '../../../stores/store-errors.ts';
import { isWholeFile, serialOf, splitId, unreadFile, type FileSplit } from './input/file-split.ts';
import type { FileTraits, LedgerMemory, ReadFile } from './planning/file-ledger.ts';

const VERSION = 1;
const TRAITS = 5;

export type FileEnumeratorState = DiscoveryState<FileSplit, LedgerMemory>;

/** A `ReadFile` with the index of its traits, or the serial of the split that has the file. */
type StoredFile = readonly number[] | number;

/** Files that follow each other in one directory. Its path ends in a separator. */
interface StoredDirectory {
  readonly path: string;
  readonly names: string[];
  readonly files: StoredFile[];
}

/** Whole, unread files that follow each other in the queue. Their paths are in the memory, under their serials. */
interface StoredRun {
  readonly firstSerial: number;
  readonly format: string;
  readonly sizes: number[];
}

/** Spells out each directory once and each name once, since there may be very many files. */
interface StoredState extends Omit<FileEnumeratorState, 'ready' | 'memory'> {
  readonly ready: (StoredRun | FileSplit)[];
  readonly memory: Omit<LedgerMemory, 'paths' | 'files'> & {
    readonly directories: StoredDirectory[];
    readonly traits: FileTraits[];
  };
}

const tooNew = (stored: number): Error => stateTooNew("The file source's state", stored, VERSION);
const packedSerializer = jsonSerializer<StoredState>(VERSION, tooNew);

export const splitSerializer = jsonSerializer<FileSplit>(VERSION, tooNew);

export const enumeratorSerializer: VersionedSerializer<FileEnumeratorState> = {
  version: VERSION,
  serialize: (state) => packedSerializer.serialize(pack(state)),
  deserialize: (version, bytes) => unpack(packedSerializer.deserialize(version, bytes)),
};

function pack({ ready: splits, memory: { paths, files, ...memory }, ...state }: FileEnumeratorState): StoredState {
  const directories: StoredDirectory[] = [];
  const traits = new TraitTable();
  paths.forEach((path, index) => {
    const nameStart = path.lastIndexOf(sep) + 1;
    let directory = directories.at(-1);
    if (directory?.path.length !== nameStart || !path.startsWith(directory.path)) {
      directories.push((directory = { path: path.slice(0, nameStart), names: [], files: [] }));
    }
    directory.names.push(path.slice(nameStart));
    directory.files.push(traits.store(files[index]!));
  });

  const ready: StoredState['ready'] = [];
  let run: StoredRun | undefined;
  for (const split of splits) {
    if (!isWholeFile(split) || split.position > 0) {
      ready.push(split);
      run = undefined;
      continue;
    }
    const serial = serialOf(split);
    if (run?.format !== split.format || run.firstSerial + run.sizes.length !== serial) {
      ready.push((run = { firstSerial: serial, format: split.format, sizes: [] }));
    }
    run.sizes.push(split.end);
  }
  return { ...state, ready, memory: { ...memory, directories, traits: traits.all } };
}

function unpack({ ready, memory: { directories, traits, ...memory }, ...state }: StoredState): FileEnumeratorState {
  const paths = directories.flatMap(({ path, names }) => names.map((name) => path + name));
  const files = directories.flatMap((directory) => directory.files.map((file) => restoredFile(file, traits)));
  const pathOfSerial = new Map<number, string>();
  files.forEach((file, index) => typeof file === 'number' && pathOfSerial.set(file, paths[index]!));
  const splitsOf = ({ firstSerial, format, sizes }: StoredRun): FileSplit[] =>
    sizes.map((size, index) => {
      const path = pathOfSerial.get(firstSerial + index)!;
      return { id: splitId(path, firstSerial + index), ...unreadFile(path, format, size) };
    });
  return {
    ...state,
    ready: ready.flatMap((entry) => ('sizes' in entry ? splitsOf(entry) : [entry])),
    memory: { ...memory, paths, files },
  };
}

/** Equal traits are stored once, whichever objects hold them. */
class TraitTable {
  readonly all: FileTraits[] = [];
  readonly #byObject = new Map<FileTraits, number>();
  readonly #byText = new Map<string, number>();

  store(file: ReadFile | number): StoredFile {
    if (typeof file === 'number' || !file[TRAITS]) return file as StoredFile;
    const traits = file[TRAITS];
    if (!this.#byObject.has(traits)) {
      const text = JSON.stringify(traits);
      if (!this.#byText.has(text)) this.#byText.set(text, this.all.push(traits) - 1);
      this.#byObject.set(traits, this.#byText.get(text)!);
    }
    return (file as readonly unknown[]).with(TRAITS, this.#byObject.get(traits)) as number[];
  }
}

function restoredFile(file: StoredFile, traits: readonly FileTraits[]): ReadFile | number {
  if (typeof file === 'number') return file;
  const fields: readonly unknown[] = file;
  return (file.length > TRAITS ? fields.with(TRAITS, traits[file[TRAITS]!]) : fields) as ReadFile;
}

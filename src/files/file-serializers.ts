import { sep } from 'node:path';
import { FatalError } from '../../actors/contracts/errors.ts';
import type { VersionedSerializer } from '../../actors/contracts/serializer.ts';
import type { FileEnumeratorState } from './discovery/file-enumerator.ts';
import { serialOf, splitId, unreadFile, type FileSplit } from './file-split.ts';
import type { LedgerMemory, ReadFile } from './planning/file-ledger.ts';

const VERSION = 1;

/** Files that follow each other in one directory. Its path ends in a separator. */
interface StoredDirectory {
  readonly path: string;
  readonly names: string[];
  readonly files: (ReadFile | number)[];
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
  readonly memory: Omit<LedgerMemory, 'paths' | 'files'> & { readonly directories: StoredDirectory[] };
}

export const splitSerializer: VersionedSerializer<FileSplit> = {
  version: VERSION,
  serialize: (split) => Buffer.from(JSON.stringify(split)),
  deserialize: (version, bytes) => parse<FileSplit>(version, bytes),
};

export const enumeratorSerializer: VersionedSerializer<FileEnumeratorState> = {
  version: VERSION,
  serialize: (state) => Buffer.from(JSON.stringify(pack(state))),
  deserialize: (version, bytes) => unpack(parse<StoredState>(version, bytes)),
};

function pack({ ready: splits, memory: { paths, files, ...memory }, ...state }: FileEnumeratorState): StoredState {
  const directories: StoredDirectory[] = [];
  paths.forEach((path, index) => {
    const nameStart = path.lastIndexOf(sep) + 1;
    let directory = directories.at(-1);
    if (directory?.path.length !== nameStart || !path.startsWith(directory.path)) {
      directories.push((directory = { path: path.slice(0, nameStart), names: [], files: [] }));
    }
    directory.names.push(path.slice(nameStart));
    directory.files.push(files[index]!);
  });

  const ready: StoredState['ready'] = [];
  let run: StoredRun | undefined;
  for (const split of splits) {
    if (split.range || split.position > 0) {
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
  return { ...state, ready, memory: { ...memory, directories } };
}

function unpack({ ready, memory: { directories, ...memory }, ...state }: StoredState): FileEnumeratorState {
  const paths = directories.flatMap(({ path, names }) => names.map((name) => path + name));
  const files = directories.flatMap((directory) => directory.files);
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

function parse<T>(version: number, bytes: Uint8Array): T {
  if (version === VERSION) return JSON.parse(new TextDecoder().decode(bytes)) as T;
  throw new FatalError(
    `The file source's state has version ${version}, and this Headwater reads version ${VERSION}. Upgrade Headwater.`,
    { code: 'STATE_TOO_NEW' },
  );
}

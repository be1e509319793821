import type { Dirent, Stats } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { dirname, sep } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { FatalError } from '../../../../../actors/contracts/errors.ts';
import { displayPath, unlessGone } from './file-errors.ts';
import type { FileVersion } from './input-file.ts';
import type { PathFilter } from './glob.ts';

const ENTRIES_PER_TURN = 1000;
/** Directories that all link to each other have more paths through them than could ever be walked. */
const MAX_VISITS = 16;

export interface WalkSettings {
  /** With links resolved. */
  readonly ownDirectories: readonly string[];
  readonly signal: AbortSignal;
  /** `path` has its links resolved, and `name` is the one that the file was reached by. A bucket tells `version` too. */
  onFile(path: string, name: string, version?: FileVersion): void;
  warn(message: string): void;
}

/** Depth first, each directory in the order of its names. `root` must have its links resolved. */
export async function walkDirectory(root: string, filter: PathFilter, settings: WalkSettings): Promise<void> {
  const visits = new Map<string, number>();
  // The input may lie below a directory that the job writes to. Then only that directory's own files are the job's.
  const isOwn = (path: string, isDirectory: boolean): boolean =>
    settings.ownDirectories.some((own) =>
      isWithin(root, own) ? (isDirectory ? path : dirname(path)) === own : isWithin(path, own),
    );

  async function visit(directory: string, parents: readonly string[], ancestors: readonly string[]): Promise<void> {
    const count = visits.get(directory) ?? 0;
    if (ancestors.includes(directory) || count >= (filter.dependsOnPath ? MAX_VISITS : 1)) return;
    visits.set(directory, count + 1);
    const prefix = withSeparator(directory);
    for (const [index, entry] of (await sortedEntries(directory)).entries()) {
      if (index % ENTRIES_PER_TURN === ENTRIES_PER_TURN - 1) await nextTurn();
      settings.signal.throwIfAborted();
      const names = [...parents, entry.name];
      const takesFile = !entry.isDirectory() && filter.takesFile(names);
      const enters = !entry.isFile() && filter.entersDirectory(names);
      if (!takesFile && !enters) continue;
      let path = prefix + entry.name;
      let kind: Dirent | Stats = entry;
      if (entry.name.includes('\ufffd')) await refuseUndecodableName(path);
      if (entry.isSymbolicLink()) {
        const target = await linkTarget(path);
        if (!target && takesFile) settings.warn(`${displayPath(path)} is a link that leads nowhere, and is left out.`);
        if (!target) continue;
        [path, kind] = target;
      }
      if (isOwn(path, kind.isDirectory())) continue;
      if (enters && kind.isDirectory()) await visit(path, names, [...ancestors, directory]);
      else if (takesFile && kind.isFile()) settings.onFile(path, entry.name);
    }
  }

  await visit(root, [], []);
}

async function sortedEntries(directory: string): Promise<Dirent[]> {
  const entries = await readdir(directory, { withFileTypes: true }).catch(unlessGone(directory));
  return entries?.sort((left, right) => (left.name < right.name ? -1 : 1)) ?? [];
}

function linkTarget(link: string): Promise<[path: string, stats: Stats] | undefined> {
  return Promise.all([realpath(link), stat(link)]).catch(unlessGone(link, 'ELOOP'));
}

/** Such a name cannot be opened again, and would pass for a file that has been removed. */
async function refuseUndecodableName(path: string): Promise<void> {
  if (await linkTarget(path)) return;
  throw new FatalError(`${displayPath(path)} has a name that is not valid UTF-8. Rename it, and run again.`, {
    code: 'INPUT_UNREADABLE',
  });
}

function withSeparator(directory: string): string {
  return directory.endsWith(sep) ? directory : directory + sep;
}

function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(withSeparator(directory));
}

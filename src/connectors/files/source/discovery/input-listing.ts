import type { Stats } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { FatalError, invalidOption } from '../../../../../actors/contracts/errors.ts';
import { displayPath, unlessGone } from '../input/file-errors.ts';
import { formatOfFileName, KNOWN_EXTENSIONS } from '../input/by-name.ts';
import type { FileVersion } from '../input/input-file.ts';
import { S3Connection } from '../../s3/s3-connection.ts';
import { listS3Input } from '../s3/object-listing.ts';
import { isS3Path } from '../../s3/s3-path.ts';
import { walkDirectory, type WalkSettings } from '../input/directory-walk.ts';
import { EVERY_FILE, globFilter, hasGlobCharacters } from '../input/glob.ts';

export interface ListingSettings {
  /** Files, directories and globs, all absolute or in S3. */
  readonly inputs: readonly string[];
  /** Default: as the environment says. */
  readonly s3?: S3Connection;
  /** Without it, each file's name decides. */
  readonly format: string | undefined;
  readonly ownDirectories: readonly string[];
  /** Then files may yet come, and one with an unknown name may be a writer's temporary file. */
  readonly isWatched: boolean;
  /** Whether the input has led to something before. If so, it may since have been archived. */
  knowsInput(input: string): boolean;
  /** Hears of each object in S3, whose size and stamp come with the listing. */
  onObject?(path: string, version: FileVersion): void;
  warn(message: string): void;
}

/** The format of each file, by its path with links resolved, in the order of reading. */
export async function listInputs(settings: ListingSettings, signal: AbortSignal): Promise<Map<string, string>> {
  const files = new Map<string, string>();
  const ownDirectories = await Promise.all(
    settings.ownDirectories.map(async (path) => (isS3Path(path) ? path : resolveLinks(path))),
  );
  for (const input of settings.inputs) {
    let found = 0;
    let partition: string | undefined;
    const onFile = (path: string, name: string, version?: FileVersion): void => {
      found++;
      partition ??= partitionFolderIn(path, input);
      if (files.has(path)) return;
      const format = settings.format ?? formatOfFileName(name);
      if (format && version) settings.onObject?.(path, version);
      if (format) files.set(path, format);
      else if (settings.isWatched) settings.warn(`${unknownFormat(path)}, and is left out.`);
      else {
        throw new FatalError(`${unknownFormat(path)}. Give the format (--format), or leave the file out with a glob.`, {
          code: 'UNKNOWN_FORMAT',
        });
      }
    };
    const walk = { ownDirectories, signal, onFile, warn: (text: string) => settings.warn(text) };
    const isInS3 = isS3Path(input);
    const kind = await (isInS3
      ? listS3Input({ connection: settings.s3 ?? new S3Connection({}), signal }, input, walk)
      : listInput(input, walk));
    if (partition !== undefined) {
      settings.warn(
        `${displayPath(input)} has folders such as ${partition}, and their names do not become fields. ` +
          'If the files lack that column, as those of Spark and Hive do, so will the records.',
      );
    }
    // A folder in a bucket exists only once it holds something.
    if (found > 0 || (settings.isWatched && (isInS3 || kind !== 'missing'))) continue;
    const fault = `${displayPath(input)} ${{ missing: 'does not exist', glob: 'matches no file', present: 'has no files' }[kind]}`;
    if (kind !== 'present' && !settings.knowsInput(input)) {
      const wayOut = `Check the ${kind === 'glob' ? 'pattern' : 'path'}${isInS3 ? '' : ', and the working directory'}`;
      throw new FatalError(`${fault}. ${wayOut}.`, {
        code: 'INPUT_NOT_FOUND',
      });
    }
    settings.warn(`${fault}, so there is nothing new to read there.`);
  }
  return files;
}

async function listInput(input: string, walk: WalkSettings): Promise<'present' | 'glob' | 'missing'> {
  // As much of the input as exists is taken literally, so that names may hold glob characters.
  const segments: string[] = [];
  let existing = input;
  let stats: Stats | undefined;
  while (!(stats = await statIfPresent(existing)) && dirname(existing) !== existing) {
    segments.unshift(basename(existing));
    existing = dirname(existing);
  }
  const isGlob = segments.some(hasGlobCharacters);
  if (segments.length > 0 && !isGlob) return 'missing';
  const path = await resolveLinks(existing);
  if (isGlob && !(stats?.isDirectory() && hasGlobCharacters(segments[0]!))) return 'glob';
  if (stats?.isFile()) {
    walk.onFile(path, basename(input));
  } else if (!stats?.isDirectory()) {
    throw new FatalError(
      `${displayPath(input)} is a pipe or a device, which cannot be read twice. Save it to a file.`,
      {
        code: 'UNSUPPORTED_FILE',
      },
    );
  } else if (walk.ownDirectories.includes(path)) {
    throw invalidOption(
      `${displayPath(path)} is the input, and this job also writes its output or state there. ` +
        'Give those a directory of their own; it may lie inside the input.',
    );
  } else {
    await walkDirectory(path, isGlob ? globFilter(segments) : EVERY_FILE, walk);
  }
  return isGlob ? 'glob' : 'present';
}

/** One that the input names itself is the same for every record, and was meant. */
function partitionFolderIn(path: string, input: string): string | undefined {
  if (!path.includes('=')) return undefined;
  const [folders, named] = [path.split(/[\\/]/).slice(0, -1), input.split(/[\\/]/)];
  return folders.find((folder) => folder.indexOf('=') > 0 && !named.includes(folder));
}

function unknownFormat(path: string): string {
  return `${displayPath(path)} is not named like a format that can be read (${KNOWN_EXTENSIONS.join(', ')})`;
}

function statIfPresent(path: string): Promise<Stats | undefined> {
  // A long list in braces is no name.
  return stat(path).catch(unlessGone(path, 'ENAMETOOLONG'));
}

/** Also for a directory that is yet to be made. */
async function resolveLinks(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch {
    return dirname(path) === path ? resolve(path) : join(await resolveLinks(dirname(path)), basename(path));
  }
}

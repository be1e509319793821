import { invalidOption } from '../../../../../actors/contracts/errors.ts';
import type { WalkSettings } from '../input/directory-walk.ts';
import { EVERY_FILE, globFilter, hasGlobCharacters, type PathFilter } from '../input/glob.ts';
import type { FileVersion } from '../input/input-file.ts';
import { headObject, type ListedObject, listObjects, type S3Caller } from '../../s3/object-requests.ts';
import { failureOf } from '../../s3/s3-errors.ts';
import { asFolder } from '../../s3/s3-path.ts';
import { objectVersion } from './object-version.ts';

/** What Hadoop puts beside a folder. */
const FOLDER_MARK = '_$folder$';

interface Match {
  readonly path: string;
  readonly version: FileVersion;
  /** Sorts as a walk of directories would go, whatever the server's order. */
  readonly order: string;
}

/** Finds the objects of one input: an object, a folder or a glob. What exists is taken literally, as on a disk. */
export async function listS3Input(
  caller: S3Caller,
  input: string,
  walk: WalkSettings,
): Promise<'present' | 'glob' | 'missing'> {
  const isGlob = hasGlobCharacters(input);
  const object = isGlob || input.endsWith('/') ? undefined : await headObject(caller, input).catch(unlessDenied);
  let matches = object ? [matchOf({ ...object, path: input })] : [];
  let kind: 'present' | 'glob' | 'missing' = 'present';
  if (isGlob) {
    matches = await globMatches(caller, input, walk);
    kind = 'glob';
  } else if (!object?.size) {
    // Some tools stand for a folder with an empty object of its name.
    const inFolder = await folderMatches(caller, asFolder(input), walk);
    if (!object && !inFolder) kind = 'missing';
    matches = inFolder ?? matches;
  }
  for (const { path, version } of matches.sort((left, right) => (left.order < right.order ? -1 : 1))) {
    walk.onFile(path, path.slice(path.lastIndexOf('/') + 1), version);
  }
  return kind;
}

/** A policy for `folder/*` does not cover `folder`. If all is denied, the listing says so, and in more words. */
function unlessDenied(error: unknown): undefined {
  if (failureOf(error)?.status !== 403) throw error;
}

/** `undefined` if the folder holds nothing at all. */
async function folderMatches(caller: S3Caller, folder: string, walk: WalkSettings): Promise<Match[] | undefined> {
  const takes = selection(folder, EVERY_FILE, walk);
  let matches: Match[] | undefined = folder.split('/').length === 4 ? [] : undefined;
  for await (const object of listObjects(caller, folder)) {
    matches ??= [];
    if (takes(object.path)) matches.push(matchOf(object));
  }
  return matches;
}

async function globMatches(caller: S3Caller, input: string, walk: WalkSettings): Promise<Match[]> {
  const prefix = input.slice(0, input.search(/[*?[{\\]/));
  const root = prefix.slice(0, prefix.lastIndexOf('/') + 1);
  const segments = input.slice(root.length).replace(/\/$/, '').split('/');
  const takes = selection(root, globFilter(segments), walk);
  // Deeper globs list all below the prefix: a request for each folder would mostly be slower.
  const isShallow = segments.length === 1 && !segments[0]!.includes('**');
  const matches: Match[] = [];
  for await (const object of listObjects(caller, prefix, { isShallow })) {
    if (object.path.startsWith(asFolder(input))) return (await folderMatches(caller, asFolder(input), walk)) ?? [];
    if (object.path === input) return [matchOf(object)];
    if (takes(object.path)) matches.push(matchOf(object));
  }
  return matches;
}

function selection(root: string, filter: PathFilter, { ownDirectories }: WalkSettings): (path: string) => boolean {
  if (ownDirectories.includes(root)) {
    throw invalidOption(
      `${root} is the input, and this job also writes its output there. ` +
        'Give that a folder of its own; it may lie inside the input.',
    );
  }
  const own = ownDirectories.filter((folder) => folder.startsWith(root));
  return (path) => {
    if (path.endsWith('/') || path.endsWith(FOLDER_MARK) || own.some((folder) => path.startsWith(folder))) return false;
    const names = path.slice(root.length).split('/');
    for (let depth = 1; depth < names.length; depth++) if (!filter.entersDirectory(names.slice(0, depth))) return false;
    return filter.takesFile(names);
  };
}

function matchOf(object: ListedObject): Match {
  return { path: object.path, version: objectVersion(object), order: object.path.replaceAll('/', '\0') };
}

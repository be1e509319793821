import picomatch from 'picomatch';

/** Which of the paths under a directory a walk takes. Paths are relative to it, as lists of names. */
export interface PathFilter {
  /** Whether the same directory may give other files when it is reached by another path. */
  readonly dependsOnPath: boolean;
  entersDirectory(names: readonly string[]): boolean;
  takesFile(names: readonly string[]): boolean;
}

const HIDDEN = /^[._]/;

export const EVERY_FILE: PathFilter = {
  dependsOnPath: false,
  entersDirectory: (names) => !HIDDEN.test(names.at(-1)!),
  takesFile: (names) => !HIDDEN.test(names.at(-1)!),
};

export function hasGlobCharacters(path: string): boolean {
  return /[*?[{]/.test(path);
}

export function globFilter(segments: readonly string[]): PathFilter {
  const matchesPath = matcher(segments.join('/'));
  // With `**` or a slash inside braces, the later segments no longer stand for one name each.
  const firstLoose = segments.findIndex((segment) => /\*\*|\{[^}]*$/.test(segment));
  const fixed = segments.slice(0, firstLoose < 0 ? -1 : firstLoose).map(matcher);
  const namedHidden = segments.filter((segment) => HIDDEN.test(segment)).map(matcher);
  const isVisible = (name: string): boolean => !HIDDEN.test(name) || namedHidden.some((matches) => matches(name));
  return {
    dependsOnPath: true,
    entersDirectory: (names) =>
      isVisible(names.at(-1)!) && (fixed[names.length - 1]?.(names.at(-1)!) ?? firstLoose >= 0),
    takesFile: (names) => isVisible(names.at(-1)!) && matchesPath(names.join('/')),
  };
}

/** Parentheses are common in file names, and picomatch would take them for a group. */
function matcher(glob: string): (path: string) => boolean {
  const matches = picomatch(glob.replaceAll(/(?<!\\)[()|]/g, '\\$&'), { dot: true, nonegate: true, noextglob: true });
  return (path) => matches(path);
}

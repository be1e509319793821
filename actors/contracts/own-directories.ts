/** On a sink or a store that writes to a local directory: its absolute path. */
export const LOCAL_DIRECTORY = Symbol.for('headwater.local-directory');

/** On a sink that writes to a bucket: its folder, as an `s3://` path that ends in a slash. */
export const REMOTE_DIRECTORY = Symbol.for('headwater.remote-directory');

/** On an enumerator's context: the directories that this job writes to, so that it does not read itself. */
export const OWN_DIRECTORIES = Symbol.for('headwater.own-directories');

function marksOn(writers: readonly object[], mark: symbol): string[] {
  return writers.flatMap((writer) => (writer as Record<symbol, string | undefined>)[mark] ?? []);
}

export function localDirectoriesOf(writers: readonly object[]): string[] {
  return marksOn(writers, LOCAL_DIRECTORY);
}

export function ownDirectoriesOf(writers: readonly object[]): string[] {
  return [...localDirectoriesOf(writers), ...marksOn(writers, REMOTE_DIRECTORY)];
}

/** On a sink or a store that writes to a local directory: its absolute path. */
export const LOCAL_DIRECTORY = Symbol.for('headwater.local-directory');

/** On an enumerator's context: the directories that this job writes to, so that it does not read itself. */
export const OWN_DIRECTORIES = Symbol.for('headwater.own-directories');

export function localDirectoriesOf(writers: readonly object[]): string[] {
  return writers.flatMap((writer) => (LOCAL_DIRECTORY in writer ? [writer[LOCAL_DIRECTORY] as string] : []));
}

import type { SourceOutput } from './source-reader.ts';

/** Where the record at a place in its batch came from. It is called only for one that turns out bad. */
export type Locate = (index: number) => { readonly position: string; readonly raw?: string };

/** The runtime's outputs take a third argument. */
export function collectLocated<T>(output: SourceOutput<T>, records: readonly T[], locate: Locate): void {
  (output as { collectBatch(records: readonly T[], timestamps: undefined, locate: Locate): void }).collectBatch(
    records,
    undefined,
    locate,
  );
}

import { atOnce } from '../../../actors/runtime/at-once.ts';
import { isFatal } from '../../../actors/contracts/errors.ts';
import type { ReaderContext, SourceReader } from '../../../actors/contracts/source-reader.ts';
import type { Source, Split } from '../../../actors/contracts/source.ts';
import { MetricRegistry } from '../../../actors/runtime/metric-registry.ts';
import type { BuiltInReaderContext } from '../../../actors/reader/built-in-context.ts';
import type { NextSource } from './stages.ts';

const ignore = (): void => undefined;

export function checkStageReader(
  context: BuiltInReaderContext<never>,
  reader: SourceReader<unknown, Split>,
  index: number,
): void {
  context.checkAbilities?.(reader, `source ${index + 1} of the hybrid`);
}

/** So that a job is refused before its history is read. What a function makes can be checked only at its switch. */
export function checkKnownStages(context: BuiltInReaderContext<never>, sources: readonly NextSource<unknown>[]): void {
  if (!context.checkAbilities) return;
  for (const [index, source] of sources.entries()) if (typeof source !== 'function') checkAhead(context, source, index);
}

/** Only a reader shows what it can do, so one is made that is never started and that nobody hears. */
function checkAhead(context: BuiltInReaderContext<never>, source: Source<unknown>, index: number): void {
  const ending = new AbortController();
  let reader: SourceReader<unknown, Split> | undefined;
  try {
    const unheard: ReaderContext<Split> = {
      ...context,
      signal: ending.signal,
      metrics: new MetricRegistry(ignore),
      sendSplitRequest: ignore,
      sendEventToEnumerator: ignore,
      reportSplitFinished: ignore,
      reportWork: ignore,
      warn: ignore,
    };
    reader = atOnce(source.createReader(unheard), 'createReader', 'READER_MISTAKE');
    checkStageReader(context, reader, index);
  } catch (error) {
    // A source that cannot be reached yet may be by its turn, and is checked again then.
    if (isFatal(error)) throw error;
  } finally {
    ending.abort();
    new Promise((resolve) => resolve(reader?.close?.())).catch(ignore);
  }
}

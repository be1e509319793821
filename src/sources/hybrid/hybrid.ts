import type { Source } from '../../../actors/contracts/source.ts';
import { checkSourceShape } from '../../stream/shapes.ts';
import { jsonSerializer } from '../json-serializer.ts';
import { HybridEnumerator, type HybridState } from './hybrid-enumerator.ts';
import { HybridReader } from './hybrid-reader.ts';
import { checkMayBeFollowed, type HybridSplit, type NextSource } from './stages.ts';

/**
 * One source after another: history first, then the live source. Each next is a source, or a function that makes one
 * from where the one before ended. Only the last may be unbounded.
 */
export function hybrid<T>(first: Source<T>, ...next: NextSource<T>[]): Source<T> {
  const sources = [first, ...next];
  for (const [index, source] of sources.entries()) {
    if (typeof source === 'function' && index > 0) continue;
    checkSourceShape('hybrid()', source);
    if (index < next.length) checkMayBeFollowed(source as Source<T>, index);
  }
  const last = sources.at(-1)!;
  const source: Source<T, HybridSplit, HybridState> = {
    // What a function will make is not known yet, and streaming mode is right for either.
    boundedness: typeof last === 'function' ? 'unbounded' : last.boundedness,
    splitSerializer: jsonSerializer(),
    enumeratorSerializer: jsonSerializer(),
    createEnumerator: (context) => new HybridEnumerator(sources, context),
    restoreEnumerator: (context, state) => new HybridEnumerator(sources, context, state),
    createReader: (context) => new HybridReader(sources, context),
  };
  return source;
}

import { defaultSerializer } from '../../../../actors/serialization/codec.ts';
import type { VersionedSerializer } from '../../../../actors/contracts/serializer.ts';
import type { Source } from '../../../../actors/contracts/source.ts';
import { overlay } from '../overlay.ts';
import { lossInRoundTrip } from '../round-trip.ts';
import type { History } from './history.ts';
import type { Watch } from './watch.ts';
import { watchedEnumerator } from './watched-enumerator.ts';
import { watchedReader } from './watched-reader.ts';

/** Reads back each value that it writes, and ends the job at the first that loses data. */
function watchedSerializer<T>(
  given: VersionedSerializer<T> | undefined,
  subjectOf: (value: T) => string,
  history: History,
): VersionedSerializer<T> {
  const serializer = given ?? (defaultSerializer as VersionedSerializer<T>);
  return overlay(serializer, {
    serialize(value) {
      const loss = lossInRoundTrip(value, serializer);
      if (loss && (!history.loss || (history.loss.isOnlyClass && !loss.isOnlyClass))) {
        history.loss = { ...loss, subject: subjectOf(value) };
      }
      if (loss && !loss.isOnlyClass) throw new Error(loss.what);
      return serializer.serialize(value);
    },
  });
}

export function watchedSource(source: Source<unknown>, watch: Watch): Source<unknown> {
  const { history } = watch;
  return overlay(source, {
    createEnumerator: (context) => watchedEnumerator((watched) => source.createEnumerator(watched), context, watch),
    restoreEnumerator(context, state) {
      history.enumeratorWasRestored = true;
      return watchedEnumerator((watched) => source.restoreEnumerator(watched, state), context, watch);
    },
    createReader: (context) => watchedReader(source, context, watch),
    splitSerializer: watchedSerializer(source.splitSerializer, ({ id }) => `Split '${id}'`, history),
    enumeratorSerializer: watchedSerializer(source.enumeratorSerializer, () => "The enumerator's state", history),
  });
}

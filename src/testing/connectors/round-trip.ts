import { Codec } from '../../../actors/serialization/codec.ts';
import { messageOf } from '../../../actors/contracts/errors.ts';
import type { VersionedSerializer } from '../../../actors/contracts/serializer.ts';
import { withoutFullStop } from './fault.ts';
import { shortened, textOf } from './value-text.ts';

export interface Loss {
  readonly what: string;
  /** The data is whole and only its methods are gone, which matters only if they are used. */
  readonly isOnlyClass: boolean;
  readonly cause?: unknown;
}

export const SERIALIZER_ADVICE =
  'Keep only plain data in it, or give a serializer whose deserialize returns every field that serialize was given.';

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

function classOf(value: object): string {
  return (Object.getPrototypeOf(value) as object | null)?.constructor?.name ?? 'Object';
}

/** The parts to compare one by one, or nothing if the two can only be compared whole. */
function partsOf(before: object, after: object): [step: string, before: unknown, after: unknown][] | undefined {
  if (Array.isArray(before)) {
    if (!Array.isArray(after) || before.length !== after.length) return undefined;
    return before.map((item, i) => [`[${i}]`, item, after[i]]);
  }
  if (before instanceof Map) {
    if (!(after instanceof Map) || before.size !== after.size || [...before.keys()].some(isObject)) return undefined;
    return [...before].map(([key, item]) => [`.get(${textOf(key)})`, item, after.get(key)]);
  }
  if (ArrayBuffer.isView(before) || (classOf(before) !== 'Object' && Object.keys(before).length === 0)) {
    return undefined;
  }
  // A field that only comes back is a default, and no loss.
  const fields = Object.entries(before).filter(([, field]) => field !== undefined);
  return fields.map(([key, field]) => [`.${key}`, field, (after as Record<string, unknown>)[key]]);
}

function* lossesIn(before: unknown, after: unknown, path: string, seen: Set<object>): Generator<Loss> {
  if (before === after) return;
  const place = path === '' ? 'it' : `the field ${path.replace(/^\./, '')}`;
  if (isObject(before) && isObject(after)) {
    if (seen.has(before)) return;
    seen.add(before);
    const [was, is] = [classOf(before), classOf(after)];
    if (was !== is) yield { what: `${place} was of class ${was} and came back as ${is}`, isOnlyClass: true };
    const parts = partsOf(before, after);
    for (const [step, ...pair] of parts ?? []) yield* lossesIn(...pair, path + step, seen);
    if (parts) return;
  }
  const [was, is] = [textOf(before), textOf(after)];
  if (was !== is)
    yield { what: `${place} was ${shortened(was)} and came back as ${shortened(is)}`, isOnlyClass: false };
}

/** What the value loses on the way that the runtime would send it, the worst first. */
export function lossInRoundTrip<T>(value: T, serializer: VersionedSerializer<T> | undefined): Loss | undefined {
  const codec = new Codec('it', serializer);
  let copy: T;
  try {
    copy = codec.decode(codec.encode(value));
  } catch (error) {
    const { cause } = error as Error;
    return {
      what: `the serializer failed on ${shortened(textOf(value))}: ${withoutFullStop(messageOf(cause))}`,
      isOnlyClass: false,
      cause,
    };
  }
  let first: Loss | undefined;
  for (const loss of lossesIn(value, copy, '', new Set())) {
    if (!loss.isOnlyClass) return loss;
    first ??= loss;
  }
  return first;
}

import { isUtf8 } from 'node:buffer';
import { BadRecordError } from '../../../actors/contracts/errors.ts';
import { checkOptionNames } from '../../../actors/contracts/options.ts';
import { checkedLimits } from '../limits.ts';
import { mayHoldBigInteger } from './big-integers.ts';
import { JsonShape } from './json-shape.ts';
import { jsonFault, parseJson } from './json-value.ts';

const BYTE_ORDER_MARK = 0xfeff;
/** Misses beyond the hits, after which the shape is learned anew. Learning costs as much as many messages do. */
const MISSES_TO_LEARN = 256;

/**
 * Gives a function that reads a message's bytes as one JSON value, as `jsonLines()` reads a line: an integer that a
 * number cannot hold safely is a `bigint`. Anything else throws a `BadRecordError`. `T` is taken on trust.
 */
export function jsonDecoder<T = Record<string, unknown>>(
  options: { readonly limits?: { readonly maxDepth?: number } } = {},
): (bytes: Buffer) => T {
  checkOptionNames('jsonDecoder', options, ['limits']);
  checkOptionNames('limits', options.limits ?? {}, ['maxDepth']);
  const { maxDepth } = checkedLimits(options.limits);
  let shape: JsonShape | undefined;
  let misses = 0;
  return (bytes) => {
    const text = bytes.toString();
    if (text.includes('\ufffd') && !isUtf8(bytes)) throw new BadRecordError('not UTF-8 text');
    shape?.open(text, bytes);
    const shaped = shape?.parse(0, 0);
    if (shaped && shape!.end === text.length) {
      if (misses > 0) misses--;
      return shaped as T;
    }
    const value = parseAnyValue(text, bytes, maxDepth);
    if (++misses === MISSES_TO_LEARN) [shape, misses] = [JsonShape.of(value, shape), 0];
    return value as T;
  };
}

function parseAnyValue(text: string, bytes: Buffer, maxDepth: number): unknown {
  try {
    return parseJson(text.charCodeAt(0) === BYTE_ORDER_MARK ? text.slice(1) : text, maxDepth, mayHoldBigInteger(bytes));
  } catch (error) {
    throw new BadRecordError(jsonFault(error));
  }
}

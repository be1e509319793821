import type { EncoderContext } from '../encoder.ts';

const LONE_SURROGATE = /\p{Surrogate}/u;

/** UTF-8 has no form for half a surrogate pair, and plain text has no escape for one, so the loss is reported once. */
export function utf8TextEncoder(context: EncoderContext): (text: string) => Uint8Array {
  let hasWarned = false;
  return (text) => {
    if (!hasWarned && LONE_SURROGATE.test(text)) {
      hasWarned = true;
      context.warn('A record holds half of a surrogate pair, which is written as U+FFFD. JSON Lines would keep it.');
    }
    return Buffer.from(text);
  };
}

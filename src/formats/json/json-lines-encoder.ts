import type { Encoder, EncoderContext } from '../encoder.ts';
import { JsonWriter } from './json-writer.ts';
import { unwritableValue } from '../unwritable-record.ts';

const LOST_NUMBER =
  'JSON has no NaN or infinity, so such numbers are written as null. To keep them, map them to strings.';

/** Each line is what `JSON.stringify` gives, except where that would lose something: bigints, bytes, Maps and Sets. */
export const jsonLinesEncoder: (context: EncoderContext) => Encoder = (context) => {
  const writer = new JsonWriter();
  let hasWarned = false;
  const encoder: Encoder = {
    sibling: () => encoder,
    encode(records) {
      writer.clear();
      let index = 0;
      try {
        for (; index < records.length; index++) writer.writeLine(records[index]);
      } catch (error) {
        throw unwritableValue('JSON', records[index], error);
      }
      if (writer.hasLostNumber && !hasWarned) context.warn(LOST_NUMBER);
      hasWarned = writer.hasLostNumber;
      return writer.written();
    },
  };
  return encoder;
};

import { types } from 'node:util';
import type { Encoder, EncoderContext } from '../encoder.ts';
import { base64Of } from '../../table/json-stand-ins.ts';
import { unwritableRecord } from '../unwritable-record.ts';
import { utf8TextEncoder } from './utf8-text.ts';

const LINE_BREAK = /[\r\n]/;

export function linesEncoder(context: EncoderContext): Encoder {
  const toBytes = utf8TextEncoder(context);
  const encoder: Encoder = {
    sibling: () => encoder,
    encode(records) {
      let text = '';
      for (const record of records) text += `${lineOf(record)}\n`;
      return toBytes(text);
    },
  };
  return encoder;
}

function lineOf(record: unknown): string {
  if (typeof record !== 'string') {
    if (types.isUint8Array(record)) return base64Of(record);
    throw unwritableRecord('a line', record, 'it is not a string', 'Map it to a string, or write JSON Lines.');
  }
  if (LINE_BREAK.test(record)) {
    throw unwritableRecord('a line', record, 'it holds a line break', 'Replace the break, or write JSON Lines.');
  }
  return record;
}

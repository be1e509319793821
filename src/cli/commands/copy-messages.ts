import { isUtf8 } from 'node:buffer';
import { BadRecordError, invalidOption, messageOf } from '../../../actors/contracts/errors.ts';
import { jsonDecoder } from '../../formats/json/json-decoder.ts';
import type { CopyParams } from './copy-job.ts';

const BASE64_MARK = 'base64:';

/** Turns the bytes of a message into what `--format` asks for. A throw makes the message a bad record. */
export function valueDecoder(params: CopyParams): (bytes: Buffer) => unknown {
  const { format = 'json', limits, messages, toFormat, rows } = params;
  const hasColumns = rows.table !== undefined || toFormat === 'csv' || toFormat === 'parquet';
  if ((format === 'text' || format === 'bytes') && hasColumns && !messages.envelope) {
    throw invalidOption(`--format ${format} gives no fields for the output's columns. Add --envelope.`);
  }
  if (format === 'bytes') return (bytes) => bytes;
  if (format === 'text') return textOf;
  if (format !== 'json') throw invalidOption(`--format ${format} is for files. Messages are json, text or bytes.`);
  const decode = jsonDecoder({ limits: { maxDepth: limits?.maxDepth } });
  return (bytes) => {
    try {
      return decode(bytes);
    } catch (error) {
      throw isUtf8(bytes)
        ? new BadRecordError(`${messageOf(error)}; --format text reads values as they are`)
        : notText();
    }
  };
}

/** For keys and headers, which may be anything. Text that begins with the mark is encoded too, so none is mistaken. */
export function textOrBase64(bytes: Buffer | null): string | null {
  if (bytes === null) return null;
  const text = isUtf8(bytes) ? bytes.toString() : BASE64_MARK;
  return text.startsWith(BASE64_MARK) ? BASE64_MARK + bytes.toString('base64') : text;
}

function textOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  throw notText();
}

function notText(): Error {
  return new BadRecordError('not UTF-8 text; --format bytes reads such values');
}

import { BLOCK_CODECS } from '../compression/block-codecs.ts';
import { blockTooLarge, damaged, decodeAt, unsupported } from '../../bytes/content-errors.ts';
import { type ByteRange, readOneRange } from '../byte-ranges.ts';
import type { RandomAccessFile } from '../columnar-syntax.ts';
import { WEIGHT_BYTES } from '../../table/row-weight.ts';
import { ByteStream, type Compression } from './byte-stream.ts';
import { ProtobufMessage } from '../protobuf-message.ts';
import type { StoredType } from './type-tree.ts';

const MAGIC = 'ORC';
/** The postscript, and the byte that gives its length. */
const MAX_POSTSCRIPT_BYTES = 256;
const DEFAULT_BLOCK_BYTES = 256 * 1024;
const [NO_COMPRESSION, LZO] = [0, 3];
const { deflate, snappy, lz4, zstd, brotli } = BLOCK_CODECS;
const CODECS_BY_NUMBER = [undefined, deflate, snappy, undefined, lz4, zstd, brotli];
const JULIAN_GREGORIAN = 1;

export interface Stripe {
  readonly offset: number;
  readonly rows: number;
  readonly bytes: number;
  readonly footer: ByteRange;
}

export interface FileTail {
  readonly compression: Compression | undefined;
  readonly types: readonly StoredType[];
  readonly stripes: readonly Stripe[];
  /** Whether the writer counted days before October 1582 by the Julian calendar. */
  readonly isJulianEarly: boolean;
}

export async function readFileTail(file: RandomAccessFile, maxBlockBytes: number): Promise<FileTail> {
  const { name, size } = file;
  const endLength = Math.min(size, MAX_POSTSCRIPT_BYTES);
  const end = await readOneRange(file, { offset: size - endLength, length: endLength }, name);
  const postscriptLength = end.at(-1) ?? 0;
  const postscript = end.subarray(Math.max(0, end.length - 1 - postscriptLength), -1);
  // The oldest files have the magic only at their start.
  const hasMagic =
    postscript.includes(MAGIC) ||
    (await readOneRange(file, { offset: 0, length: Math.min(size, MAGIC.length) }, name)).includes(MAGIC);
  const { footerLength, compression } = decodeAt(name, () => {
    if (!hasMagic) throw damaged('it neither begins nor ends as an ORC file does');
    return decodePostscript(new ProtobufMessage(postscript, Infinity), size, maxBlockBytes);
  });
  const range = { offset: size - 1 - postscriptLength - footerLength, length: footerLength };
  const stored = await readOneRange(file, range, name);
  return decodeAt(name, () => ({
    compression,
    ...decodeFooter(footerMessage(stored, compression, maxBlockBytes), maxBlockBytes),
  }));
}

export function footerMessage(stored: Buffer, compression: Compression | undefined, maxBytes: number): ProtobufMessage {
  return new ProtobufMessage(new ByteStream(stored, compression).whole('a footer', maxBytes), maxBytes);
}

function decodePostscript(
  postscript: ProtobufMessage,
  fileSize: number,
  maxBlockBytes: number,
): { footerLength: number; compression: Compression | undefined } {
  const footerLength = postscript.number(1);
  if (!footerLength || footerLength > fileSize) throw damaged('it does not end as an ORC file does');
  if (footerLength > maxBlockBytes) throw blockTooLarge(`a footer of ${footerLength} bytes`, maxBlockBytes);
  const version = postscript.numbers(4);
  if (version[0]) throw unsupported(`ORC version ${version.join('.')}`, 'Write the file as version 0.12.');

  const number = postscript.number(2) ?? NO_COMPRESSION;
  if (number === NO_COMPRESSION) return { footerLength, compression: undefined };
  const codec = CODECS_BY_NUMBER[number];
  if (!codec) {
    const name = number === LZO ? 'LZO compression' : `compression number ${number}`;
    throw unsupported(name, 'Write the file with zlib, snappy, zstd, LZ4 or brotli.');
  }
  const blockBytes = postscript.number(3) ?? DEFAULT_BLOCK_BYTES;
  if (blockBytes > maxBlockBytes) throw blockTooLarge(`a compression block of ${blockBytes} bytes`, maxBlockBytes);
  return { footerLength, compression: { codec, blockBytes } };
}

function decodeFooter(footer: ProtobufMessage, maxBlockBytes: number): Omit<FileTail, 'compression'> {
  // Without the keys, such columns would read as the masked values that are stored beside them.
  if (footer.messages(10, (encryption) => encryption.messages(3, () => true).length).some(Boolean)) {
    throw unsupported('ORC encryption', 'Write a copy without encryption, and read that.');
  }
  const stripes = footer.messages(3, decodeStripe);
  const rows = stripes.reduce((sum, stripe) => sum + stripe.rows, 0);
  if (rows !== (footer.number(6) ?? rows)) throw damaged('its stripes do not add up to its number of rows');

  let weightBytes = 0;
  const types = footer.messages(4, (message) => {
    const type = decodeType(message);
    weightBytes += WEIGHT_BYTES.column + (type.children.length + type.names.length) * WEIGHT_BYTES.value;
    if (weightBytes > maxBlockBytes) throw blockTooLarge('a footer, decoded,', maxBlockBytes);
    return type;
  });
  return { types, stripes, isJulianEarly: footer.number(11) === JULIAN_GREGORIAN };
}

function decodeStripe(stripe: ProtobufMessage): Stripe {
  const offset = stripe.number(1) ?? 0;
  const streamBytes = (stripe.number(2) ?? 0) + (stripe.number(3) ?? 0);
  const footer = { offset: offset + streamBytes, length: stripe.number(4) ?? 0 };
  return { offset, rows: stripe.number(5) ?? 0, bytes: streamBytes + footer.length, footer };
}

function decodeType(type: ProtobufMessage): StoredType {
  return { kind: type.number(1) ?? 0, children: type.numbers(2), names: type.strings(3), scale: type.number(6) };
}

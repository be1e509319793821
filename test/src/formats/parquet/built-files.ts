// Builds the Parquet files that pyarrow cannot write.
import { ByteWriter } from 'hyparquet-writer';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import { varint } from '../orc/built-files.ts';

export const [REQUIRED, OPTIONAL, REPEATED] = [0, 1, 2];
export const TYPE = { int32: 1, int64: 2, double: 5, bytes: 6, fixed: 7 };
export const CONVERTED = { utf8: 0, map: 1, mapKeyValue: 2, list: 3, timestampMicros: 10, interval: 21 };

function thrift(struct) {
  const named = (value) => {
    if (Array.isArray(value)) return value.map(named);
    if (typeof value !== 'object') return value;
    return Object.fromEntries(Object.entries(value).map(([id, field]) => [`field_${id}`, named(field)]));
  };
  const writer = new ByteWriter();
  serializeTCompactProtocol(writer, named(struct));
  return Buffer.from(writer.getBytes());
}

export const group = (name, repetition, children, converted) => ({ 3: repetition, 4: name, 5: children, 6: converted });
export const leaf = (name, repetition, type = TYPE.int32, converted) => ({
  1: type,
  3: repetition,
  4: name,
  6: converted,
});
export const int32s = (...values) => Buffer.from(Int32Array.from(values).buffer);

/** Levels, from pairs of a count and a level, after their length. */
export function runs(...pairs) {
  const bytes = pairs.flatMap(([count, level]) => [...varint(count * 2), level]);
  return Buffer.concat([int32s(bytes.length), Buffer.from(bytes)]);
}

export const levels = (...values) => runs(...values.map((level) => [1, level]));

export function page(count, parts, { encoding = 0, levelEncoding = 3, size, isDictionary } = {}) {
  const body = Buffer.concat(parts);
  const details = isDictionary
    ? { 7: { 1: count, 2: 0 } }
    : { 5: { 1: count, 2: encoding, 3: levelEncoding, 4: levelEncoding } };
  const header = thrift({ 1: isDictionary ? 2 : 0, 2: size ?? body.length, 3: body.length, ...details });
  return { count: isDictionary ? 0 : count, bytes: Buffer.concat([header, body]) };
}

export function withFooter(body, footer) {
  return Buffer.concat([Buffer.from('PAR1'), body, footer, int32s(footer.length), Buffer.from('PAR1')]);
}

/** One row group, with one top-level column. `chunks` has the pages of each leaf. */
export function builtParquet({ schema, rows, chunks, codec = 0 }) {
  let offset = 4;
  const bodies = chunks.map((pages) => Buffer.concat(pages.map(({ bytes }) => bytes)));
  const columns = chunks.map((pages, index) => {
    const count = pages.reduce((sum, { count }) => sum + count, 0);
    const metadata = { 4: codec, 5: BigInt(count), 7: BigInt(bodies[index].length), 9: BigInt(offset) };
    offset += bodies[index].length;
    return { 3: metadata };
  });
  const footer = thrift({ 1: 1, 2: [{ 4: 'schema', 5: 1 }, ...schema], 3: 0n, 4: [{ 1: columns, 3: BigInt(rows) }] });
  return withFooter(Buffer.concat(bodies), footer);
}

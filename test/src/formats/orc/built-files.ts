// Builds the ORC files that pyarrow cannot write.

export const KIND = {
  int: 3,
  long: 4,
  string: 7,
  timestamp: 9,
  list: 10,
  struct: 12,
  union: 13,
  decimal: 14,
  date: 15,
};
export const STREAM = { present: 0, data: 1, length: 2, dictionary: 3, secondary: 5 };

export function varint(value) {
  const bytes = [];
  let rest = BigInt.asUintN(256, BigInt(value));
  for (; rest >= 128n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return [...bytes, Number(rest)];
}

export const zigzag = (value) => (value < 0 ? -2n * BigInt(value) - 1n : 2n * BigInt(value));
/** A run of literals, in the first version of the encoding. */
export const unsigned = (...values) => [
  256 - values.length,
  ...values.flatMap((v) => varint(BigInt.asUintN(64, BigInt(v)))),
];
export const signed = (...values) => unsigned(...values.map(zigzag));

/** Keys are field numbers, and an array is a repeated field. */
function message(fields) {
  const parts = Object.entries(fields).flatMap(([id, values]) =>
    [values ?? []].flat().map((value) => {
      if (typeof value === 'number') return Buffer.from([...varint(id * 8), ...varint(value)]);
      const bytes = typeof value === 'string' ? Buffer.from(value) : message(value);
      return Buffer.concat([Buffer.from([...varint(id * 8 + 2), ...varint(bytes.length)]), bytes]);
    }),
  );
  return Buffer.concat(parts);
}

/**
 * One stripe. `columns` are the types depth first, each with its streams and its `encoding`. With `pack`, the file is
 * compressed, and that turns bytes into chunks.
 */
export function builtOrc({ columns, rows, timeZone, footer = {}, postscript = {}, pack = (bytes) => bytes }) {
  const streams = columns.flatMap((column, id) =>
    Object.keys(STREAM)
      .filter((kind) => column[kind])
      .map((kind) => ({ id, kind: STREAM[kind], bytes: pack(Buffer.from(column[kind])) })),
  );
  const data = Buffer.concat(streams.map((stream) => stream.bytes));
  const stripeFooter = pack(
    message({
      1: streams.map(({ id, kind, bytes }) => ({ 1: kind, 2: id, 3: bytes.length })),
      2: columns.map(({ encoding = 0, dictionarySize }) => ({ 1: encoding, 2: dictionarySize })),
      3: timeZone,
    }),
  );
  const fileFooter = pack(
    message({
      3: { 1: 3, 2: 0, 3: data.length, 4: stripeFooter.length, 5: rows },
      4: columns.map(({ kind, children, names, scale }) => ({ 1: kind, 2: children, 3: names, 6: scale })),
      6: rows,
      ...footer,
    }),
  );
  const end = message({ 1: fileFooter.length, 8000: 'ORC', ...postscript });
  return Buffer.concat([Buffer.from('ORC'), data, stripeFooter, fileFooter, end, Buffer.of(end.length)]);
}

/** A file whose one column is `a`. */
export function oneColumnOrc(rows, column, { beneath = [], ...options } = {}) {
  return builtOrc({
    rows,
    columns: [{ kind: KIND.struct, children: [1], names: ['a'] }, column, ...beneath],
    ...options,
  });
}

export function chunk(compressed) {
  const header = Buffer.alloc(3);
  header.writeUIntLE(compressed.length * 2, 0, 3);
  return Buffer.concat([header, compressed]);
}

const VALUE_BYTES = 16;
/** A cycle is the encoder's to refuse, and must not hang this. */
const MAX_VALUES = 100_000;

/** About how much memory a record takes. */
export function roughSizeOf(record: unknown): number {
  const values = [record];
  let bytes = 0;
  for (const value of values) {
    bytes += VALUE_BYTES;
    if (typeof value === 'string') bytes += value.length;
    else if (ArrayBuffer.isView(value)) bytes += value.byteLength;
    else if (typeof value === 'object' && value !== null && values.length < MAX_VALUES) {
      const members: Iterable<unknown> = value instanceof Map || value instanceof Set ? value : Object.values(value);
      for (const member of members) values.push(member);
    }
  }
  return bytes;
}

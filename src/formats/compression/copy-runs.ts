/** Below this, a loop is quicker than a call into the engine. */
const LONG_RUN_BYTES = 48;

export function copyLiterals(input: Uint8Array, from: number, output: Uint8Array, to: number, length: number): void {
  if (length >= LONG_RUN_BYTES) output.set(input.subarray(from, from + length), to);
  else for (let i = 0; i < length; i++) output[to + i] = input[from + i]!;
}

/** A match may overlap its own output, which repeats the last `distance` bytes. */
export function copyMatch(output: Uint8Array, to: number, distance: number, length: number): void {
  const from = to - distance;
  if (length >= LONG_RUN_BYTES && distance >= length) output.copyWithin(to, from, from + length);
  else for (let i = 0; i < length; i++) output[to + i] = output[from + i]!;
}

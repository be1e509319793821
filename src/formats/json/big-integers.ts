/** 2^53 has this many digits. */
const LEAST_DIGITS = 16;
const LONG_INTEGER = /(?<![\d."])\d{16}/;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const MINUS = 0x2d;
const DOT = 0x2e;

function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** A run of sixteen digits must cover a sixteenth byte, so most bytes are never looked at. */
export function mayHoldBigInteger(bytes: Buffer): boolean {
  const length = bytes.length;
  for (let probe = LEAST_DIGITS - 1; probe < length; probe += LEAST_DIGITS) {
    if (!isDigit(bytes[probe]!)) continue;
    let start = probe;
    while (start > 0 && isDigit(bytes[start - 1]!)) start--;
    while (probe + 1 < length && isDigit(bytes[probe + 1]!)) probe++;
    if (probe + 1 - start < LEAST_DIGITS) continue;
    if (start === 0 || (bytes[start - 1] !== QUOTE && bytes[start - 1] !== DOT)) return true;
  }
  return false;
}

/** Gives the value that was parsed from `json` the digits that its integers lost. */
export function withBigIntegers(value: unknown, json: string): unknown {
  if (!LONG_INTEGER.test(json)) return value;
  const quoted = quoteBigIntegers(json);
  if (quoted === json) return value;

  // The two parses differ only where one has a number and the other its digits, so no marker can clash with the data.
  type Node = Record<string, unknown>;
  const root: Node = { value };
  const pairs: [rounded: Node, exact: Node][] = [[root, { value: JSON.parse(quoted) }]];
  for (let pair = pairs.pop(); pair; pair = pairs.pop()) {
    const [rounded, exact] = pair;
    for (const key of Object.keys(rounded)) {
      const member = rounded[key];
      const twin = exact[key];
      if (typeof member === 'number' && typeof twin === 'string') rounded[key] = BigInt(twin);
      else if (typeof member === 'object' && member !== null) pairs.push([member as Node, twin as Node]);
    }
  }
  return root.value;
}

/** The text must be valid JSON. */
function quoteBigIntegers(json: string): string {
  let quoted = '';
  let copied = 0;
  for (let at = 0; at < json.length;) {
    const start = at;
    const code = json.charCodeAt(at++);
    if (code === QUOTE) {
      while (json.charCodeAt(at) !== QUOTE) at += json.charCodeAt(at) === BACKSLASH ? 2 : 1;
      at++;
    } else if (code === MINUS || isDigit(code)) {
      while (isDigit(json.charCodeAt(at))) at++;
      const integerEnd = at;
      while (at < json.length && '.eE+-0123456789'.includes(json.charAt(at))) at++;
      if (at > integerEnd || at - start < LEAST_DIGITS) continue;
      const digits = json.slice(start, at);
      if (Number.isSafeInteger(Number(digits))) continue;
      quoted += `${json.slice(copied, start)}"${digits}"`;
      copied = at;
    }
  }
  return quoted + json.slice(copied);
}

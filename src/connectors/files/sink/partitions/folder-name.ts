import { sha256Hex } from '../../../../bytes/sha256.ts';

/** What file systems allow. */
const MAX_NAME_BYTES = 255;
export const MAX_KEY_BYTES = 128;
const NO_VALUE = '__HIVE_DEFAULT_PARTITION__';
/** Nothing else escapes a tilde, so no other value's name has this. */
const CUT_MARK = '%7E';
const DIGEST_CHARACTERS = 32;

/** Hive's list, and half a surrogate pair, which would otherwise reach the disk as U+FFFD. */
const UNSAFE = /[^ -~\x80-\u{10ffff}]|["#%'*/:=?\\{[\]^\p{Surrogate}]/gu;
/** Hive adds these on Windows, which also drops a point at the end of a name. */
const UNSAFE_ON_WINDOWS = /[ <>|]|\.$/g;

/** A folder that starts with `.` or `_` would not count as data. */
export function escapeKey(key: string): string {
  return escape(key).replace(/^[._]/, percentEncoded);
}

/** `key=value`, as one name, and another for each value. */
export function folderName(escapedKey: string, value: string | undefined): string {
  if (value === undefined) return `${escapedKey}=${NO_VALUE}`;
  const name = `${escapedKey}=${value === NO_VALUE ? value.replace('_', percentEncoded) : escape(value)}`;
  return name.length * 3 <= MAX_NAME_BYTES || Buffer.byteLength(name) <= MAX_NAME_BYTES ? name : shortened(name);
}

function escape(text: string): string {
  const escaped = text.replace(UNSAFE, percentEncoded);
  return process.platform === 'win32' ? escaped.replace(UNSAFE_ON_WINDOWS, percentEncoded) : escaped;
}

/** Of an ASCII character, or of a surrogate as the three bytes that UTF-8 would give it. */
function percentEncoded(character: string): string {
  const code = character.charCodeAt(0);
  const bytes = code < 0x80 ? [code] : [0xe0 | (code >> 12), 0x80 | ((code >> 6) & 0x3f), 0x80 | (code & 0x3f)];
  return bytes.map((byte) => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`).join('');
}

function shortened(name: string): string {
  const room = new Uint8Array(MAX_NAME_BYTES - CUT_MARK.length - DIGEST_CHARACTERS);
  // Neither a character nor an escape is cut in two.
  const start = name.slice(0, new TextEncoder().encodeInto(name, room).read).replace(/%.?$/, '');
  return start + CUT_MARK + sha256Hex(name).slice(0, DIGEST_CHARACTERS);
}

import { createReadStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';

const FNV_OFFSET = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;
const LF = 0x0a;

/** The count of some lines and the sum of their hashes, which is the same in any order. */
export class LineDigest {
  #lines = 0;
  #sum = 0;
  #hash = FNV_OFFSET;

  add(bytes: Uint8Array): void {
    let hash = this.#hash;
    for (let at = 0; at < bytes.length; at++) {
      hash = Math.imul(hash ^ bytes[at]!, FNV_PRIME);
      if (bytes[at] !== LF) continue;
      this.#lines++;
      this.#sum = (this.#sum + hash) | 0;
      hash = FNV_OFFSET;
    }
    this.#hash = hash;
  }

  toString(): string {
    const rest = this.#hash === FNV_OFFSET ? '' : ' and a broken line';
    return `${this.#lines} lines with the digest ${(this.#sum >>> 0).toString(16)}${rest}`;
  }
}

export async function digestOfOutput(directory: string): Promise<string> {
  const digest = new LineDigest();
  for (const name of (await readdir(directory)).filter((name) => !name.startsWith('.'))) {
    for await (const chunk of createReadStream(join(directory, name))) digest.add(chunk as Buffer);
  }
  return digest.toString();
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { orc } from '../../../../src/formats/orc/orc.ts';
import { parquet } from '../../../../src/formats/parquet/parquet.ts';

export const LIMITS = { maxDepth: 1000, maxBlockBytes: 128 * 1024 * 1024 };

export const EVENTS = Array.from({ length: 1200 }, (_, id) => ({
  id,
  big: id % 97 === 0 ? 2n ** 62n + BigInt(id) : BigInt((id % 13) - 6),
  name: id % 7 === 0 ? null : `name-${id % 40}`,
  ratio: (id % 8) / 4,
  even: id % 2 === 0,
  tags: [0, 1, 2].slice(0, id % 4),
}));

/** What the files named `lines` hold, compressed. */
export const LINES = Buffer.from(
  Array.from({ length: 3000 }, (_, i) => `line ${i % 100} of ${'ab'.repeat(i % 70)}\n`).join(''),
);

export function fixture(name) {
  return readFileSync(join(import.meta.dirname, 'fixtures', name));
}

export function inMemory(name, bytes) {
  const file = {
    name,
    size: bytes.length,
    bytesRead: 0,
    async readRange(offset, length) {
      if (!(offset >= 0 && length >= 0 && offset + length <= bytes.length)) throw new Error('Read outside the file');
      file.bytesRead += length;
      return new Uint8Array(bytes.subarray(offset, offset + length));
    },
  };
  return file;
}

/** The name decides the format, and without `bytes` names a fixture. */
export function open(name, { bytes, file = inMemory(name, bytes ?? fixture(name)), columns, ...limits } = {}) {
  const { syntax } = name.endsWith('.orc') ? orc({ columns }) : parquet({ columns });
  return syntax.open(file, { ...LIMITS, ...limits });
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export async function readRows(name, options) {
  const file = await open(name, options);
  const groups = [];
  for (const index of file.groups.keys()) groups.push(await collect(file.readGroup(index, 0)));
  return groups.flat(2);
}

export function refusal(code, message) {
  return { name: 'FatalError', code, message: expect.stringMatching(message) };
}

import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { deflateRawSync, gzipSync } from 'node:zlib';
import { afterAll, describe, expect, it } from 'vitest';
import { builtOrc, chunk, KIND, oneColumnOrc, unsigned, varint } from '../orc/built-files.ts';
import {
  builtParquet,
  group,
  int32s,
  leaf,
  OPTIONAL,
  page,
  REPEATED,
  REQUIRED,
  runs,
  TYPE,
  withFooter,
} from '../parquet/built-files.ts';
import { LIMITS } from './fixtures.ts';

const BILLION = 1e9;
const DEEP = 20_000;
const [GZIP, DELTA, DICTIONARY] = [2, 5, 8];
const directory = mkdtempSync(join(tmpdir(), 'headwater-heap-'));
afterAll(() => rmSync(directory, { recursive: true }));

/** Prints the refusal, or else how many rows the first batch has. */
const PROGRAM = `
  const [module, path] = process.argv.slice(1);
  const bytes = (await import('node:fs')).readFileSync(path);
  const file = { name: 'input', size: bytes.length, readRange: async (at, length) => bytes.subarray(at, at + length) };
  try {
    const opened = await Object.values(await import(module))[0]().syntax.open(file, ${JSON.stringify(LIMITS)});
    const { value } = await opened.readGroup(0, 0)[Symbol.asyncIterator]().next();
    console.log(value.length, 'rows');
  } catch (error) {
    console.log(error.code, error.message);
  }`;

async function underSmallHeap(format, bytes) {
  const path = join(directory, format);
  writeFileSync(path, bytes);
  const module = new URL(`../../../../dist/src/formats/${format}/${format}.js`, import.meta.url).href;
  const args = ['--max-old-space-size=256', '--input-type=module', '--eval', PROGRAM, module, path];
  return (await promisify(execFile)(process.execPath, args)).stdout;
}

const TOO_LARGE = /^BLOCK_TOO_LARGE input.*limits\.maxBlockBytes/;
const TOO_DEEP = /^NESTING_TOO_DEEP input.*limits\.maxDepth/;
const flat = (pages, { type, rows = 1, codec } = {}) =>
  builtParquet({ schema: [leaf('a', REQUIRED, type)], rows, chunks: [pages], codec });
/** Members of gzip may follow each other, so one is made and repeated. */
const zeros = (megabytes) => Array(megabytes).fill(gzipSync(Buffer.alloc(1 << 20)));

describe('under a heap of 256 MB, a Parquet file', () => {
  it.each([
    ['with a page of a gigabyte', () => flat([page(1, zeros(1000), { size: 1000 << 20 })], { codec: GZIP }), TOO_LARGE],
    [
      'whose page hides a gigabyte',
      () => flat([page(1, zeros(1000), { size: 4 })], { codec: GZIP }),
      /^INPUT_DAMAGED.*more than its stated size/,
    ],
    [
      'with a billion deltas',
      () => flat([page(BILLION, [Buffer.from([128, 1, 4, ...varint(BILLION), 0])], { encoding: DELTA })]),
      TOO_LARGE,
    ],
    [
      'with a list of a billion empty lists',
      () => {
        const pages = [page(BILLION, [runs([1, 0], [BILLION - 1, 1]), runs([BILLION, 1])])];
        return builtParquet({ schema: [group('a', REPEATED, 1), leaf('b', REPEATED)], rows: 1, chunks: [pages] });
      },
      TOO_LARGE,
    ],
    [
      'with a very deep schema',
      () =>
        builtParquet({
          schema: [...Array(DEEP).fill(group('a', REQUIRED, 1)), leaf('a', REQUIRED)],
          rows: 1,
          chunks: [[]],
        }),
      TOO_DEEP,
    ],
    [
      'whose footer claims a huge list',
      () => withFooter(Buffer.alloc(0), Buffer.from([0x29, 0xfc, ...varint(33e6), 0])),
      /^INPUT_DAMAGED/,
    ],
    [
      'whose schema has two million parts',
      () =>
        withFooter(Buffer.alloc(0), Buffer.concat([Buffer.from([0x29, 0xfc, ...varint(2e6)]), Buffer.alloc(2e6 + 1)])),
      TOO_LARGE,
    ],
    [
      'nested to the limit',
      () => {
        const schema = [...Array(LIMITS.maxDepth - 1).fill(group('a', REQUIRED, 1)), leaf('a', REQUIRED)];
        return builtParquet({ schema, rows: 1, chunks: [[page(1, [int32s(1)])]] });
      },
      /^1 rows/,
    ],
    [
      'with a billion nulls in one page',
      () =>
        builtParquet({ schema: [leaf('a', OPTIONAL)], rows: BILLION, chunks: [[page(BILLION, [runs([BILLION, 0])])]] }),
      /^512 rows/,
    ],
    [
      'with a dictionary of 15 million entries',
      () => {
        const dictionary = page(15 << 20, zeros(60), { size: 60 << 20, isDictionary: true });
        const indexes = page(1, [gzipSync(Buffer.of(1, 2, 0))], { size: 3, encoding: DICTIONARY });
        return flat([dictionary, indexes], { type: TYPE.bytes, codec: GZIP });
      },
      /^1 rows/,
    ],
    [
      'with the same two megabytes in every row',
      () => {
        const dictionary = page(1, [int32s(2e6), Buffer.alloc(2e6)], { isDictionary: true });
        const indexes = page(1000, [Buffer.from([1, ...varint(2000), 0])], { encoding: DICTIONARY });
        return flat([dictionary, indexes], { type: TYPE.bytes, rows: 1000 });
      },
      /^1 rows/,
    ],
  ])('%s is refused, or read a little at a time', async (_, build, outcome) => {
    expect(await underSmallHeap('parquet', build())).toMatch(outcome);
  });
});

describe('under a heap of 256 MB, an ORC file', () => {
  const zlib = { postscript: { 2: 1, 3: 1 << 20 }, pack: (bytes) => chunk(deflateRawSync(bytes)) };

  it.each([
    [
      'with blocks of a gigabyte',
      () => oneColumnOrc(1, { kind: KIND.int }, { postscript: { 2: 1, 3: BILLION } }),
      TOO_LARGE,
    ],
    [
      'whose block hides more',
      () => oneColumnOrc(1, { kind: KIND.int, data: Buffer.alloc(2 << 20) }, zlib),
      /^INPUT_DAMAGED.*more than its stated size/,
    ],
    ['with a string of a gigabyte', () => oneColumnOrc(1, { kind: KIND.string, length: unsigned(BILLION) }), TOO_LARGE],
    [
      'with a list of a billion empty structs',
      () =>
        oneColumnOrc(
          1,
          { kind: KIND.list, children: [2], length: unsigned(BILLION) },
          { beneath: [{ kind: KIND.struct }] },
        ),
      TOO_LARGE,
    ],
    [
      'with a dictionary of a gigabyte',
      () => {
        const gigabyte = Buffer.concat(Array(1000).fill(zlib.pack(Buffer.alloc(1 << 20))));
        const pack = (bytes) => (bytes.toString() === 'dictionary' ? gigabyte : zlib.pack(bytes));
        return oneColumnOrc(
          1,
          { kind: KIND.string, encoding: 1, dictionarySize: 1, dictionary: 'dictionary' },
          { ...zlib, pack },
        );
      },
      TOO_LARGE,
    ],
    [
      'with a very deep schema',
      () => {
        const structs = Array.from({ length: DEEP }, (_, id) => ({
          kind: KIND.struct,
          children: [id + 1],
          names: ['a'],
        }));
        return builtOrc({ rows: 1, columns: [...structs, { kind: KIND.int }] });
      },
      TOO_DEEP,
    ],
  ])('%s is refused', async (_, build, outcome) => {
    expect(await underSmallHeap('orc', build())).toMatch(outcome);
  });
});

import { ParquetEncoder } from '../../../../src/formats/parquet/parquet-encoder.ts';

/** Drives the encoder as a sink does, and gives the bytes of each file. */
export function writeFiles(batches, options) {
  const warnings = [];
  const encoder = new ParquetEncoder({ warn: (message) => warnings.push(message) }, options);
  const files = [];
  let parts = [];
  const endFile = () => {
    files.push(Buffer.concat([...parts, encoder.endFile()]));
    parts = [];
  };
  for (const batch of batches) {
    if (!encoder.fits(batch)) endFile();
    parts.push(Buffer.from(encoder.encode(batch)));
  }
  endFile();
  return { files, warnings };
}

export const EVERY_TYPE = [
  {
    text: 'né 🌊',
    yes: true,
    whole: 7,
    fraction: 0.1,
    long: -(2n ** 63n),
    huge: -(10n ** 38n) + 1n,
    at: new Date('1969-12-31T23:59:59.999Z'),
    bytes: Buffer.of(0, 255),
    nothing: null,
    lists: [[1.5, null], [], null],
    nested: { items: [{ constructor: 'c' }, {}, null], ['__proto__']: 'p' },
    map: new Map([[1, 'one']]),
    ['__proto__']: 'own',
  },
  { fraction: NaN, long: 1, huge: 2n ** 64n, lists: [], nested: {}, text: undefined },
  { fraction: -Infinity, nested: null },
];

const ABSENT = Object.fromEntries(Object.keys(EVERY_TYPE[0]).map((name) => [name, null]));

export const EVERY_TYPE_READ = [
  {
    ...EVERY_TYPE[0],
    whole: 7n,
    huge: `-${'9'.repeat(38)}`,
    at: '1969-12-31T23:59:59.999Z',
    bytes: Uint8Array.of(0, 255),
    nested: { items: [{ constructor: 'c' }, { constructor: null }, null], ['__proto__']: 'p' },
    map: [{ key: 1n, value: 'one' }],
  },
  {
    ...ABSENT,
    fraction: NaN,
    long: 1n,
    huge: '18446744073709551616',
    lists: [],
    nested: { items: null, ['__proto__']: null },
  },
  { ...ABSENT, fraction: -Infinity },
];

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { fileSource } from '../../../src/connectors/files/index.ts';
import { BadRecordError, from, run, sequence } from '../../../src/index.ts';
import { parquetBytes } from '../formats/parquet/parquet-bytes.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

function fileOf(name, contents) {
  const directory = mkdtempSync(join(tmpdir(), 'headwater-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  writeFileSync(join(directory, name), contents);
  return join(directory, name);
}

async function outcomeOf(source, transform, options = {}) {
  const [sink, badRecords] = [transactionalSink(), transactionalSink()];
  await run(transform(from(source, { ...options, badRecords })).to(sink));
  const bad = badRecords.committed.map(({ position, raw }) => [position.replace(/.*, /, ''), raw]);
  return { good: sink.committed, bad: bad.sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true })) };
}

const order = z.object({ id: z.coerce.number().int(), note: z.string() });

it('gives CSV values their types, and fails with the file, the line and the field', async () => {
  const path = fileOf('orders.csv', 'id,note\n1,a\nx,b\n');
  expect((await outcomeOf(fileSource(path), (stream) => stream.validate(order))).good).toEqual([{ id: 1, note: 'a' }]);
  await expect(run(from(fileSource(path)).validate(order).to(transactionalSink()))).rejects.toMatchObject({
    code: 'BAD_RECORD',
    message: expect.stringMatching(/orders\.csv, line 3: id: .*badRecords/),
  });
});

it.each([
  [
    'a.csv',
    'id,note\r\n1,"two\r\nlinés"\r\n\r\nshort\r\nx,"b\nc"\r\n,\r\ny,d',
    [
      ['line 5', 'short'],
      ['line 6', 'x,"b\nc"'],
      ['line 9', 'y,d'],
    ],
  ],
  [
    'a.jsonl',
    '{"id":1,"note":"é"}\n\n{\n \n{"id":"x"}\n[1]\n',
    [
      ['line 3', '{'],
      ['line 5', '{"id":"x"}'],
      ['line 6', '[1]'],
    ],
  ],
  [
    'a.json',
    '[\n {"id":"x"},\n {"id":1,"note":"é"},\n\n [2]\n]\n',
    [
      ['line 2', '{"id":"x"}'],
      ['line 5', '[2]'],
    ],
  ],
  [
    'a.txt',
    'one\n\n,\n',
    [
      ['line 1', 'one'],
      ['line 2', ''],
      ['line 3', ','],
    ],
  ],
  [
    'a.parquet',
    parquetBytes(
      [1, 2, 2.5].map((id) => ({ id, note: '' })),
      2,
    ),
    [['row 3', { id: 2.5, note: '' }]],
  ],
])('says where in %s a record that fails came from', async (name, contents, expected) => {
  expect((await outcomeOf(fileSource(fileOf(name, contents)), (stream) => stream.validate(order))).bad).toEqual(
    expected,
  );
});

it('finds the line of a record through whatever stages dropped or added others', async () => {
  const path = fileOf('numbers.txt', Array.from({ length: 60 }, (_, i) => `${i + 1}\n`).join(''));
  const refuseMultiples = (of) => (value) => {
    if (value % of === 0) throw new BadRecordError('a multiple');
    return value;
  };
  const stages = {
    filter: (stream, of) => stream.filter((value) => value % of !== 0),
    map: (stream, of) => stream.map(refuseMultiples(of)),
    flatMap: (stream, of) => stream.flatMap((value) => Array(value % of).fill(value)),
    mapAsync: (stream, of) => stream.mapAsync(async (value) => refuseMultiples(of)(await value)),
  };
  const chains = fc.array(fc.tuple(fc.constantFrom(...Object.keys(stages)), fc.constantFrom(2, 3, 5)), {
    maxLength: 4,
  });
  const property = fc.asyncProperty(chains, async (chain) => {
    const { bad } = await outcomeOf(
      fileSource(path),
      (stream) => chain.reduce((sofar, [kind, of]) => stages[kind](sofar, of), stream).map(refuseMultiples(7)),
      {
        watermarks: { timestamp: (value) => (value % 11 === 0 ? NaN : 0) },
        endWhen: (value) => refuseMultiples(13)(value) > 55,
      },
    );
    expect(bad).toContainEqual(['line 49', '49']);
    expect(bad.map(([position]) => position)).toEqual(bad.map(([, raw]) => `line ${raw}`));
    expect(bad.every(([, raw]) => [7, 11, 13, ...chain.map(([, of]) => of)].some((of) => raw % of === 0))).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

it('takes a schema that answers later, and keeps the order', async () => {
  const odd = z.number().refine(async (value) => (await value) % 2 === 1);
  const sink = transactionalSink();
  const summary = await run(from(sequence(1, 5), { badRecords: 'skip' }).validate(odd).to(sink));
  expect([sink.committed, summary.badRecords]).toEqual([[1, 3, 5], 2]);
});

it('refuses what is not a schema', () => {
  expect(() => from(sequence(1, 1)).validate((record) => record)).toThrow('Standard Schema');
});

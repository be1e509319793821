import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { readRows } from '../src/formats/columnar/fixtures.ts';
import { corpus, readWithPyarrow } from './parquet-orc-reference.ts';

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g;
const TIMESTAMP = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)\.(\d+)$/;

const folder = join(corpus, 'orc');
const names = readdirSync(folder).filter((name) => name.endsWith('.orc'));
const answerOf = (name) => join(folder, 'expected', name.replace('.orc', '.jsn.gz'));
const read = (name) => readRows(name, { bytes: readFileSync(join(folder, name)) });

/** Numbers are kept as their digits. */
function readAnswer(name) {
  const text = gunzipSync(readFileSync(answerOf(name))).toString();
  const exact = text.replace(STRING_OR_NUMBER, (token, digits) => (digits ? `{"$digits":"${digits}"}` : token));
  return exact
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** An answer has no types, so where its spelling leaves the form open, ours decides. Values are never taken from ours. */
function inOurForm(answer, ours) {
  if (answer === null || typeof answer === 'boolean') return answer;
  if (typeof answer === 'string') {
    return answer.replace(TIMESTAMP, (_, date, time, fraction) => `${date}T${time}.${fraction.padEnd(9, '0')}`);
  }
  if (ours instanceof Uint8Array) return Uint8Array.from(answer, (byte) => Number(byte.$digits));
  if (Array.isArray(answer)) return answer.map((element, index) => inOurForm(element, ours?.[index]));
  if (answer.$digits === undefined) {
    return Object.fromEntries(Object.entries(answer).map(([name, field]) => [name, inOurForm(field, ours?.[name])]));
  }
  if (typeof ours === 'bigint') return BigInt(answer.$digits);
  return typeof ours === 'string' ? answer.$digits : Number(answer.$digits);
}

/** Their decimals have no stated scale. The reader that made the answers forces one of six, and drops further digits. */
const WITHOUT_SCALE = ['orc-file-11-format.orc', 'orc_split_elim.orc'];

function cutToSixPlaces(row) {
  const [whole, fraction = ''] = row.decimal1.split('.');
  return { ...row, decimal1: `${whole}.${fraction.padEnd(6, '0').slice(0, 6)}` };
}

describe("Apache's ORC files", () => {
  it.each(names.filter((name) => existsSync(answerOf(name))))('%s gives its answer', async (name) => {
    const rows = (await read(name)).map(WITHOUT_SCALE.includes(name) ? cutToSixPlaces : (row) => row);
    const expected = inOurForm(readAnswer(name), rows);
    expect(rows).toHaveLength(expected.length);
    rows.forEach((row, index) => expect(row, `row ${index}`).toEqual(expected[index]));
  });

  it('orc-file-11-format.orc keeps the digit that its answer drops', async () => {
    expect((await read('orc-file-11-format.orc'))[0].decimal1).toBe('12345678.6547456');
  });

  it.each(names.filter((name) => !existsSync(answerOf(name))))('%s gives what pyarrow reads', async (name) => {
    expect(await read(name)).toEqual(readWithPyarrow(join(folder, name)));
  });
});

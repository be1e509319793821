import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gunzipSync, inflateRawSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { csv } from '../../../../../src/formats/csv/csv.ts';
import { lines } from '../../../../../src/formats/text/lines.ts';
import { fileSink } from '../../../../../src/connectors/files/sink/file-sink.ts';
import { MAX_WAITING_BYTES } from '../../../../../src/connectors/files/sink/staged-file.ts';
import { freezeWhen } from '../../../disk/interceptors.ts';
import { SimulatedDisk } from '../../../disk/simulated-disk.ts';
import { temporaryDirectory } from '../../../disk/temporary-directory.ts';
import { batch, context, sinkOn } from './sink-steps.ts';

async function filesOf(format, records) {
  const out = temporaryDirectory();
  const sink = fileSink(out, { format, compression: 'gzip' });
  const writer = sink.createWriter(context());
  for (const record of records) await writer.write(batch(record));
  await sink.commit([await writer.prepare(1)], context());
  const names = readdirSync(out).filter((name) => name !== '.staging');
  return names.sort().map((name) => ({ name, bytes: readFileSync(join(out, name)) }));
}

it('makes each file whole, with its header, and names it .gz', async () => {
  const files = await filesOf(csv(), [{ a: 1 }, { a: 2, b: 3 }]);
  expect(files.map(({ name, bytes }) => [name.slice(name.indexOf('.')), gunzipSync(bytes).toString()])).toEqual([
    ['.csv.gz', 'a\r\n1\r\n'],
    ['.csv.gz', 'a,b\r\n2,3\r\n'],
  ]);
});

it('writes many pieces as one gzip member, also when the last piece is empty', async () => {
  const records = Array.from({ length: 7 }, () => randomBytes(1_100_000).toString('hex'));
  const [{ bytes }] = await filesOf(lines(), records);
  const expected = Buffer.from(`${records.join('\n')}\n`);
  expect(gunzipSync(bytes).equals(expected)).toBe(true);
  expect(inflateRawSync(bytes.subarray(10)).equals(expected)).toBe(true);
  expect(bytes.length).toBeLessThan(0.7 * expected.length);
});

it('holds the reader when the disk stalls, however well the records compress', async () => {
  const stall = freezeWhen(({ name }) => name === 'append');
  const writer = sinkOn(new SimulatedDisk(), stall.intercept, { compression: 'gzip' }).createWriter(context());
  const line = 'x'.repeat(MAX_WAITING_BYTES / 4);
  let taken = 0;
  const reading = (async () => {
    for (; taken < 20; taken++) await writer.write(batch(line));
  })();
  await stall.reached;
  await nextTurn();
  expect(taken).toBeLessThanOrEqual(8);
  stall.thaw();
  await reading;
  await writer.close!();
});

it.each([
  [{ compression: 'zip' }, /compression of fileSink is 'zip'.*gzip/],
  [{ compression: 'gzip', format: { ...lines(), extension: '.parquet' } }, /Parquet compresses itself/],
])('refuses a compression that cannot work: %#', (options, message) => {
  expect(() => fileSink('out', options)).toThrow(
    expect.objectContaining({ code: 'INVALID_OPTION', message: expect.stringMatching(message) }),
  );
});

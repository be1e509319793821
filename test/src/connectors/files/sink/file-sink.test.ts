import { mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, it } from 'vitest';
import { csv } from '../../../../../src/formats/csv/csv.ts';
import { fileSink } from '../../../../../src/connectors/files/sink/file-sink.ts';
import { temporaryDirectory } from '../../../disk/temporary-directory.ts';
import { batch, context, prepareEach } from './sink-steps.ts';

const dataNames = (out: string): string[] =>
  readdirSync(out)
    .filter((name) => !/^[._]/.test(name))
    .sort();
const dataFiles = (out: string): string[] => dataNames(out).map((name) => readFileSync(join(out, name), 'utf8'));

it('shows JSON Lines only at the commit, from a writer on a copy of the sink that was not opened', async () => {
  const out = join(temporaryDirectory(), 'a', 'b');
  const sink = fileSink(out);
  await sink.open!(context());
  const [prepared] = await prepareEach(fileSink(out), [{ id: 1n }]);
  expect(dataNames(out)).toEqual([]);
  const serializer = sink.preparedSerializer!;
  await sink.commit([serializer.deserialize(serializer.version, serializer.serialize(prepared))], context());
  expect(dataNames(out)).toEqual([expect.stringMatching(/^part-0000000001-00000-[\da-f]{12}\.jsonl$/)]);
  expect(dataFiles(out)).toEqual(['{"id":1}\n']);
});

it('keeps the order of many megabytes that are written in the background', async () => {
  const out = temporaryDirectory();
  const writer = fileSink(out).createWriter(context());
  const records = Array.from({ length: 1200 }, (_, id) => `${id}`.padEnd(10_000 + id, '.'));
  for (const record of records) await writer.write(batch(record));
  await fileSink(out).commit([await writer.prepare(1)], context());
  expect(dataFiles(out).join('') === records.map((record) => `"${record}"\n`).join('')).toBe(true);
});

it('gives each CSV file a header, and begins a new file for a new column', async () => {
  const out = temporaryDirectory();
  const sink = fileSink(out, { format: csv() });
  const writer = sink.createWriter(context());
  for (const record of [{ a: 1 }, { a: 2 }, { a: 3, b: 4 }]) await writer.write(batch(record));
  const first = await writer.prepare(1);
  await writer.write(batch({ b: 5 }));
  await sink.commit([first, await writer.prepare(2)], context());
  expect(dataFiles(out)).toEqual(['a\r\n1\r\n2\r\n', 'a,b\r\n3,4\r\n', 'a,b\r\n,5\r\n']);
});

it('commits with the extension that a file was written with', async () => {
  const out = temporaryDirectory();
  await fileSink(out).commit(await prepareEach(fileSink(out, { format: csv() }), [{ a: 1 }]), context());
  expect(dataNames(out)).toEqual([expect.stringMatching(/\.csv$/)]);
});

it('makes no file when nothing was written', async () => {
  const out = temporaryDirectory();
  const sink = fileSink(out, { format: csv() });
  await sink.open!(context());
  expect(await sink.createWriter(context()).prepare(1)).toBeUndefined();
  await sink.commit([], context());
  expect(readdirSync(out, { recursive: true })).toEqual(['.staging']);
});

it('refuses to commit a prepared file that was cut short', async () => {
  const out = temporaryDirectory();
  const prepared = await prepareEach(fileSink(out), ['abc']);
  truncateSync(join(out, '.staging', readdirSync(join(out, '.staging'))[0]!), 2);
  await expect(fileSink(out).commit(prepared, context())).rejects.toMatchObject({ code: 'PREPARED_LOST' });
  expect(dataNames(out)).toEqual([]);
});

it('refuses an output that cannot be a directory, with the place and the way out', async () => {
  const out = join(temporaryDirectory(), 'file');
  writeFileSync(out, '');
  await expect(fileSink(out).open!(context())).rejects.toMatchObject({
    name: 'FatalError',
    code: 'OUTPUT_UNWRITABLE',
    message: `Cannot write to ${out}: a part of the path is a file, not a directory (ENOTDIR). Fix that, or choose another output directory.`,
  });
});

it('cleans up no file that is not its own', async () => {
  const out = temporaryDirectory();
  for (const directory of ['.staging', '.headwater']) {
    mkdirSync(join(out, directory));
    writeFileSync(join(out, directory, 'notes.staged'), '');
  }
  await fileSink(out).cleanUp!({ ...context(), isDead: () => true });
  expect(readdirSync(out, { recursive: true })).toHaveLength(4);
});

it.each([
  [() => fileSink(''), /path of a directory/],
  [() => fileSink('gs://bucket/out'), /cannot write to gs:\/\//],
  [() => fileSink('out', { fromat: csv() } as never), /no option 'fromat'/],
  [() => fileSink('out', { format: 'csv' } as never), /format of fileSink/],
  [() => fileSink('out', { format: csv } as never), /format of fileSink/],
  [
    () =>
      fileSink('out')
        .createWriter(context({ sourceName: 'x'.repeat(200) }))
        .write(batch(1)),
    /too long/,
  ],
])('refuses a wrong call by name: %#', (call, message) => {
  expect(call).toThrow(expect.objectContaining({ code: 'INVALID_OPTION', message: expect.stringMatching(message) }));
});

it('refuses what a newer version prepared', () => {
  expect(() => fileSink('out').preparedSerializer!.deserialize(2, new Uint8Array())).toThrow(/Upgrade/);
});

it('tells its absolute path, so that a source can avoid it', () => {
  const out = temporaryDirectory();
  expect(fileSink(relative('.', out)).writesToDirectory).toBe(out);
});

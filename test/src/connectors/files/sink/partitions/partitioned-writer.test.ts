import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { MAX_STEPS_AT_ONCE } from '../../../../../../src/disk/few-at-once.ts';
import { csv } from '../../../../../../src/formats/csv/csv.ts';
import { MAX_BUFFER_BYTES } from '../../../../../../src/connectors/files/sink/disk/disk-staging.ts';
import { MAX_HELD_BYTES } from '../../../../../../src/connectors/files/sink/partitions/partitioned-writer.ts';
import { failAt, freezeWhen, operationsOf } from '../../../../disk/interceptors.ts';
import { SimulatedDisk } from '../../../../disk/simulated-disk.ts';
import { batch, context, dataPaths, folderOf, LAYOUTS, output, sinkOn, stagedPaths, textOf } from '../sink-steps.ts';

const byWord = { partitionBy: (line) => ({ k: line.slice(0, line.indexOf(' ')) }) };
const filesOn = (disk) => dataPaths(disk).map((path) => [folderOf(path), textOf(disk, path)]);

async function openedDisk() {
  const disk = new SimulatedDisk();
  await sinkOn(disk).open!(context());
  return disk;
}

async function commitBatches(sink, batches) {
  const writer = sink.createWriter(context());
  for (const records of batches) await writer.write(batch(...records));
  await sink.commit([await writer.prepare(1)], context());
}

/** Like Parquet's, its encoder gives no byte until the file ends. */
function holdingFormat({ maxRecords = Infinity, onHold = () => undefined } = {}) {
  const createEncoder = () => {
    const held = [];
    return {
      fits: () => held.length < maxRecords,
      encode(records) {
        held.push(...records);
        onHold(records.length);
        return new Uint8Array(0);
      },
      endFile() {
        onHold(-held.length);
        return Buffer.from(`[${held.splice(0).map((line) => line.trimEnd())}]`);
      },
    };
  };
  return { extension: '.list', createEncoder };
}

it.each([{}, LAYOUTS.gzip])(
  'makes one file for each of many partitions, in order, with few open: %o',
  async (options) => {
    const disk = await openedDisk();
    let mostOpen = 0;
    let reopened = 0;
    const watch = ({ name }) => {
      mostOpen = Math.max(mostOpen, disk.openFiles);
      if (name === 'reopenFile') reopened++;
    };
    const keys = Array.from({ length: 200 }, (_, key) => key);
    const rounds = Array.from({ length: 20 }, (_, round) =>
      keys.map((key) => `${key} ${round}`.padEnd(MAX_BUFFER_BYTES / 2000)),
    );
    await commitBatches(sinkOn(disk, watch, { ...byWord, ...options }), rounds);
    expect(filesOn(disk).map(([folder, text]) => [folder, text.replace(/ +\n/g, ',')])).toEqual(
      keys.map((key) => [`k=${key}`, rounds.map((_, round) => `${key} ${round},`).join('')]),
    );
    expect(reopened).toBeGreaterThan(0);
    expect(mostOpen).toBeLessThanOrEqual(MAX_STEPS_AT_ONCE);
  },
);

it('holds the reader when the disk stalls, however many partitions there are', async () => {
  const stall = freezeWhen(({ name }) => name === 'append');
  const writer = sinkOn(await openedDisk(), stall.intercept, byWord).createWriter(context());
  let taken = 0;
  const reading = (async () => {
    for (; taken < 300; taken++) await writer.write(batch(`${taken} `.padEnd(MAX_BUFFER_BYTES / 100)));
  })();
  await stall.reached;
  await nextTurn();
  expect(taken).toBeLessThanOrEqual(200);
  stall.thaw();
  await reading;
  expect(await writer.prepare(1)).toHaveLength(300);
});

it('gives each CSV file a header, and begins a new one only where a new column appears', async () => {
  const disk = await openedDisk();
  const sink = sinkOn(disk, undefined, { format: csv(), partitionBy: ({ k }) => ({ k }) });
  await commitBatches(sink, [
    [{ k: 1 }, { k: 2 }],
    [{ k: 1, x: 'new' }, { k: 2 }],
  ]);
  expect(filesOn(disk)).toEqual([
    ['k=1', 'k\r\n1\r\n'],
    ['k=2', 'k\r\n2\r\n2\r\n'],
    ['k=1', 'k,x\r\n1,new\r\n'],
  ]);
});

it.each(Object.entries(LAYOUTS))('ends each file of an encoder that holds records back: %s', async (_, options) => {
  const disk = await openedDisk();
  const format = holdingFormat({ maxRecords: 2 });
  await commitBatches(sinkOn(disk, undefined, { format, ...options }), [['a1'], ['a2'], ['a3']]);
  expect(filesOn(disk).map(([, text]) => text)).toEqual(['[a1,a2]', '[a3]']);
});

it('bounds what such encoders hold together, by ending the largest files', async () => {
  const disk = await openedDisk();
  let held = 0;
  let mostHeld = 0;
  const format = holdingFormat({ onHold: (count) => (mostHeld = Math.max(mostHeld, (held += count))) });
  const names = Array.from({ length: 600 }, (_, i) => `${i % 10} ${i}`);
  const padding = ' '.repeat(MAX_HELD_BYTES / 200);
  await commitBatches(
    sinkOn(disk, undefined, { format, ...byWord }),
    names.map((name) => [name + padding]),
  );
  expect(mostHeld).toBeLessThanOrEqual(200);
  expect(dataPaths(disk).length).toBeLessThan(50);
  const inOrder = (lines) => lines.toSorted((a, b) => a[0] - b[0]);
  expect(inOrder(output(disk).match(/\d \d+/g))).toEqual(inOrder(names));
});

it('fails the prepare, whichever step failed, and leaves nothing behind', async () => {
  const large = 'a '.padEnd(MAX_BUFFER_BYTES);
  async function write(intercept) {
    const disk = await openedDisk();
    const writer = sinkOn(disk, intercept, byWord).createWriter(context());
    try {
      for (const line of ['b 1', large, 'a 2']) await writer.write(batch(line));
      return await writer.prepare(1);
    } catch (error) {
      await expect(writer.prepare(2)).rejects.toBe(error);
      await writer.close!();
      expect([stagedPaths(disk), disk.openFiles]).toEqual([[], 0]);
      throw error;
    }
  }
  for (const { index } of await operationsOf(write)) {
    await expect(write(failAt(index, 'ENOSPC'))).rejects.toMatchObject({ code: 'OUTPUT_FAILED' });
  }
});

it.each([[[]], [['a 2']]])('fails the prepare if a file was deleted between two pieces: %o', async (more) => {
  const disk = await openedDisk();
  const writer = sinkOn(disk, undefined, byWord).createWriter(context());
  await writer.write(batch('a '.padEnd(MAX_BUFFER_BYTES)));
  await nextTurn();
  disk.remove(stagedPaths(disk)[0]!);
  for (const line of more) await writer.write(batch(line));
  await expect(writer.prepare(1)).rejects.toMatchObject({ code: 'OUTPUT_FAILED' });
});

it('on closing, deletes what it has not prepared and nothing else', async () => {
  const disk = await openedDisk();
  const writer = sinkOn(disk, undefined, byWord).createWriter(context());
  await writer.write(batch('a prepared'));
  const prepared = await writer.prepare(1);
  await writer.write(batch('a '.padEnd(MAX_BUFFER_BYTES)));
  await writer.close!();
  await sinkOn(disk).commit([prepared!], context());
  expect([output(disk), stagedPaths(disk), disk.openFiles]).toEqual(['a prepared\n', [], 0]);
});

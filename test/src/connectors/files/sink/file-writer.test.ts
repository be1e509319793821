import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { BACKGROUND_SYNC_BYTES, MAX_WAITING_BYTES } from '../../../../../src/connectors/files/sink/staged-file.ts';
import { failAt, freezeWhen, operationsOf } from '../../../disk/interceptors.ts';
import { diskError, SimulatedDisk } from '../../../disk/simulated-disk.ts';
import type { Interceptor } from '../../../disk/simulated-disk.ts';
import { batch, context, OUT, output, prepareEach, sinkOn, stagedPaths, STAGING } from './sink-steps.ts';

const LINE_BYTES = 512 * 1024;
const LINE = 'x'.repeat(LINE_BYTES - 1);

async function openedDisk(): Promise<SimulatedDisk> {
  const disk = new SimulatedDisk();
  await sinkOn(disk).open!(context());
  return disk;
}

it('returns from write at once while there is room, and holds the reader when the disk stalls', async () => {
  const disk = await openedDisk();
  const stall = freezeWhen(({ name }) => name === 'append');
  const writer = sinkOn(disk, stall.intercept).createWriter(context());
  let taken = 0;
  const reading = (async () => {
    for (; taken < 20; taken++) await writer.write(batch(LINE));
  })();
  await stall.reached;
  await nextTurn();
  expect(taken * LINE_BYTES).toBeLessThanOrEqual(2 * MAX_WAITING_BYTES);
  stall.thaw();
  await reading;
  await nextTurn();
  expect(writer.write(batch(LINE))).toBeUndefined();
  await sinkOn(disk).commit([(await writer.prepare(1))!], context());
  expect(output(disk)).toHaveLength(21 * LINE_BYTES);
});

it('fails the prepare, whichever write or sync failed behind its back, and leaves nothing open', async () => {
  async function writeLargeFile(intercept: Interceptor): Promise<unknown> {
    const disk = await openedDisk();
    const writer = sinkOn(disk, intercept).createWriter(context());
    try {
      for (let bytes = 0; bytes <= BACKGROUND_SYNC_BYTES; bytes += LINE_BYTES) {
        await writer.write(batch(LINE));
        await nextTurn();
      }
      return await writer.prepare(1);
    } catch (error) {
      await expect(writer.prepare(2)).rejects.toBe(error);
      await writer.close!();
      expect([stagedPaths(disk), disk.openFiles]).toEqual([[], 0]);
      throw error;
    }
  }
  const operations = await operationsOf(writeLargeFile);
  expect(operations.filter(({ name }) => name === 'sync')).toHaveLength(2);
  for (const { index } of operations) {
    await expect(writeLargeFile(failAt(index, 'ENOSPC'))).rejects.toMatchObject({
      name: 'HeadwaterError',
      code: 'OUTPUT_FAILED',
      message: expect.stringContaining(`${OUT} failed: the disk is full`),
    });
  }
});

it('fails the prepare if the file was deleted while it was written', async () => {
  const disk = await openedDisk();
  const writer = sinkOn(disk).createWriter(context());
  await writer.write(batch('a'));
  await nextTurn();
  disk.remove(stagedPaths(disk)[0]!);
  await expect(writer.prepare(1)).rejects.toMatchObject({ code: 'OUTPUT_FAILED' });
});

it('on closing, deletes what it has not prepared and nothing else', async () => {
  const disk = await openedDisk();
  const writer = sinkOn(disk).createWriter(context());
  await writer.write(batch('prepared'));
  const prepared = await writer.prepare(1);
  await writer.write(batch('not prepared'));
  await writer.close!();
  await sinkOn(disk).commit([prepared!], context());
  expect([output(disk), stagedPaths(disk), disk.openFiles]).toEqual(['prepared\n', [], 0]);
});

it('does not report as prepared a file that closing deleted meanwhile', async () => {
  const disk = await openedDisk();
  const freeze = freezeWhen(({ name }) => name === 'removeFile');
  let closing: unknown;
  const writer = sinkOn(disk, (operation) => {
    if (operation.name === 'sizeOf') closing = writer.close!();
    return freeze.intercept(operation);
  }).createWriter(context());
  await writer.write(batch('a'));
  await expect(writer.prepare(1)).rejects.toThrow('closed');
  freeze.thaw();
  await closing;
});

it('refuses at the start a directory that takes no new file', async () => {
  const disk = await openedDisk();
  for (const refused of ['createFile', 'rename']) {
    const sink = sinkOn(disk, ({ name }) => {
      if (name === refused) throw diskError('EACCES');
    });
    await expect(sink.open!(context())).rejects.toMatchObject({ code: 'OUTPUT_UNWRITABLE' });
  }
  expect(disk.names(STAGING)).toEqual([]);
});

it('cleans up only after the dead writers of its own job', async () => {
  const disk = await openedDisk();
  const sink = sinkOn(disk);
  const dead = { epoch: 2, sourceName: '../é.x', subtaskId: 3, attempt: 4 };
  await prepareEach(sink, ['dead'], dead);
  await prepareEach(sink, ['alive'], { ...dead, attempt: 5 });
  await prepareEach(sink, ['other job'], { ...dead, jobId: 'other' });
  const isDead = (writer: object): boolean =>
    Object.entries(dead).every(([key, value]) => Reflect.get(writer, key) === value);
  await sink.cleanUp!({ ...context(), isDead });
  expect(
    stagedPaths(disk)
      .map((path) => disk.text(path))
      .sort(),
  ).toEqual(['alive\n', 'other job\n']);
});

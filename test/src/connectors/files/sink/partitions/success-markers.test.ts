import { join } from 'node:path';
import { expect, it } from 'vitest';
import { dieAt, freezeWhen, operationsOf } from '../../../../disk/interceptors.ts';
import { SimulatedDisk } from '../../../../disk/simulated-disk.ts';
import {
  consume,
  context,
  dataPaths,
  folderOf,
  HOUR_MS,
  LAYOUTS,
  markedFolders,
  OUT,
  output,
  prepareEach,
  sinkOn,
  STAGING,
} from '../sink-steps.ts';

const [A, B, C] = ['date=1970-01-01/hour=00', 'date=1970-01-01/hour=13', 'date=1970-01-02/hour=02'];
const hourly = (disk, intercept?) => sinkOn(disk, intercept, LAYOUTS.hourly);
const reminders = (disk) => disk.names(STAGING).filter((name) => name.endsWith('.reminder'));

/** Each call has a new sink, as a new process would. */
async function commit(disk, records, changes, options = LAYOUTS.hourly) {
  const sink = sinkOn(disk, undefined, options);
  await sink.commit(await prepareEach(sink, records, changes), context(changes));
}

it.each([
  ['hour', HOUR_MS - 1, A],
  ['day', 24 * HOUR_MS - 1, 'date=1970-01-01'],
])('marks an %s when the watermark alone reaches its last millisecond', async (partitionBy, last, folder) => {
  const disk = new SimulatedDisk();
  await commit(disk, ['a', 'c'], { watermark: -Infinity }, { partitionBy });
  await commit(disk, ['a'], { checkpointId: 2, watermark: last - 1 }, { partitionBy });
  expect([markedFolders(disk), reminders(disk).length]).toEqual([[], 2]);
  await commit(disk, [], { checkpointId: 3, watermark: last }, { partitionBy });
  expect(markedFolders(disk)).toEqual([folder]);
  await commit(disk, [], { checkpointId: 4, watermark: Infinity }, { partitionBy });
  expect([markedFolders(disk).length, reminders(disk)]).toEqual([2, []]);
});

it('adds late records to a folder that has its marker', async () => {
  const disk = new SimulatedDisk();
  await commit(disk, ['a1'], { watermark: HOUR_MS });
  await commit(disk, ['a2'], { checkpointId: 2, watermark: HOUR_MS });
  expect([output(disk), markedFolders(disk), reminders(disk)]).toEqual(['a1\na2\n', [A], []]);
});

it('marks neither another job’s folders nor those that a function names', async () => {
  const disk = new SimulatedDisk();
  await commit(disk, ['a'], { jobId: 'other', watermark: -Infinity });
  await commit(disk, ['b'], { watermark: Infinity });
  await commit(disk, ['c'], { jobId: 'third', watermark: Infinity }, { partitionBy: () => ({ date: '1970-01-09' }) });
  expect(markedFolders(disk)).toEqual([B]);
});

it('lists only the staging directory, once the job has committed', async () => {
  const disk = new SimulatedDisk();
  await commit(disk, ['a', 'b'], {});
  const prepared = await prepareEach(hourly(disk), ['c']);
  const operations = await operationsOf(async (intercept) =>
    hourly(disk, intercept).commit(prepared, context({ checkpointId: 2, watermark: Infinity })),
  );
  expect(new Set(operations.flatMap(({ name, path }) => (name === 'list' ? path : [])))).toEqual(new Set([STAGING]));
  expect(markedFolders(disk)).toEqual([A, B, C]);
});

const second = context({ checkpointId: 2, watermark: 14 * HOUR_MS });

/** The second commit completes A, which only the first wrote to, and B; it leaves C open. */
async function* atEachStep() {
  const prepare = async () => {
    const disk = new SimulatedDisk();
    await commit(disk, ['a', 'b1'], {});
    return { disk, prepared: await prepareEach(hourly(disk), ['b2', 'b3', 'c']) };
  };
  const { disk, prepared } = await prepare();
  for (const { index } of await operationsOf(async (intercept) => hourly(disk, intercept).commit(prepared, second))) {
    yield { index, ...(await prepare()) };
  }
}

it('never shows a marker before its data, and loses none, after a kill at any step and a later power loss', async () => {
  for await (const { index, disk, prepared } of atEachStep()) {
    await expect(hourly(disk, dieAt(index)).commit(prepared, second)).rejects.toThrow('DEAD');
    if (markedFolders(disk).length > 0) expect(output(disk)).toBe('a\nb1\nb2\nb3\nc\n');
    await hourly(disk).commit(prepared, second);
    const rebooted = disk.afterPowerLoss(() => 0);
    expect(markedFolders(rebooted)).toEqual([A, B]);
    await commit(rebooted, [], { checkpointId: 3, watermark: Infinity });
    expect([markedFolders(rebooted), reminders(rebooted)]).toEqual([[A, B, C], []]);
  }
});

it('leaves a rerun’s folders open when the last commit of the run before wakes at any step', async () => {
  const last = { ...second, watermark: Infinity };
  for await (const { index, disk, prepared } of atEachStep()) {
    const freeze = freezeWhen((operation) => operation.index >= index);
    const late = hourly(disk, freeze.intercept).commit(prepared, last);
    await freeze.reached;
    await hourly(disk).commit(prepared, last);
    await commit(disk, ['d'], { checkpointId: 3 });
    freeze.thaw();
    await late;
    expect([markedFolders(disk), reminders(disk).length]).toEqual([[A, B, C], 1]);
  }
});

it('loses no record when a consumer takes whole folders at any step', async () => {
  for await (const { index, disk, prepared } of atEachStep()) {
    let taken = '';
    await hourly(disk, (operation) => {
      if (operation.index !== index) return;
      taken = consume(disk);
      for (const name of disk.names(OUT)) if (name.startsWith('date=')) disk.remove(join(OUT, name));
    }).commit(prepared, second);
    expect(taken + output(disk)).toBe('a\nb1\nb2\nb3\nc\n');
  }
});

it('does not bring back a folder that a consumer took before the commit is repeated', async () => {
  const disk = new SimulatedDisk();
  const prepared = await prepareEach(hourly(disk), ['a', 'c']);
  await hourly(disk).commit(prepared, second);
  disk.remove(join(OUT, 'date=1970-01-01'));
  await hourly(disk).commit(prepared, second);
  expect([disk.names(OUT), dataPaths(disk).map(folderOf)]).toEqual([['.staging', 'date=1970-01-02'], [C]]);
});

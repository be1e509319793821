import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { fileSink } from '../../../../../src/connectors/files/sink/file-sink.ts';
import { BadRecordError, from, run, sequence, start } from '../../../../../src/index.ts';
import { diskError, SimulatedDisk, survivals } from '../../../disk/simulated-disk.ts';
import type { Interceptor } from '../../../disk/simulated-disk.ts';
import { temporaryDirectory } from '../../../disk/temporary-directory.ts';
import { unlockedStore } from '../../../stores/entries.ts';
import { searchSize } from '../../../../support/search-size.ts';
import {
  consume,
  dataPaths,
  folderOf,
  HOUR_MS,
  LAYOUTS,
  markedFolders,
  OUT,
  output,
  sinkOn,
  stagedPaths,
  textOf,
} from './sink-steps.ts';

/** Each cut costs a whole job. The step shares no factor with the three kinds of survival, so it meets them all. */
const isTried = (index) => index % searchSize(5, 1) === 0;

const LAST = 30;
const EXPECTED = Array.from({ length: LAST }, (_, i) => `${i + 1}\n`).join('');

/** Takes a checkpoint after every tenth number, so that some fall in the middle of the input. */
function runOn(disk: SimulatedDisk, intercept?: Interceptor): Promise<unknown> {
  const job = from(sequence(1, LAST, { splits: 3 }))
    .map((n) => {
      if (n % 10 === 0) running.checkpoint().catch(() => undefined);
      return String(n);
    })
    .to(sinkOn(disk, intercept));
  const running = start(job, { state: unlockedStore(disk, intercept), restart: { attempts: 2, delay: 0 } });
  return running.done;
}

it('delivers each record once and in order, wherever the power is cut, beside a consumer', async () => {
  const disk = new SimulatedDisk();
  const survivalKinds = survivals(1);
  const cuts: SimulatedDisk[] = [];
  await runOn(disk, () => void cuts.push(...survivalKinds.map((survival) => disk.afterPowerLoss(survival))));
  expect(dataPaths(disk).length).toBeGreaterThan(1);
  for (const [index, cut] of cuts.entries()) {
    if (!isTried(index)) continue;
    // Only then is what a consumer finds a prefix: the renames of one commit may survive in any combination.
    const taken = index % survivalKinds.length < 2 ? consume(cut) : '';
    await runOn(cut);
    expect([taken + output(cut), stagedPaths(cut)]).toEqual([EXPECTED, []]);
  }
});

it('fails when the output disk fills up at any write, and resumes when there is room again', async () => {
  let failures = 0;
  for (let room = 0; room === failures; room++) {
    const disk = new SimulatedDisk();
    let appends = 0;
    const fillUp: Interceptor = ({ name, path }) => {
      if (name === 'append' && path.startsWith(OUT) && appends++ >= room) throw diskError('ENOSPC');
    };
    await runOn(disk, fillUp).catch((error) => {
      expect(error.message).toContain('the disk is full');
      failures++;
    });
    await runOn(disk);
    expect([output(disk), stagedPaths(disk)]).toEqual([EXPECTED, []]);
  }
  expect(failures).toBeGreaterThan(1);
});

it('adds nothing when a finished job runs again, and puts a fresh job after it', async () => {
  const out = temporaryDirectory();
  const state = join(out, '.headwater');
  await run(from(sequence(1, 10)).to(fileSink(out)), { state });
  await run(from(sequence(1, 10)).to(fileSink(out)), { state });
  await run(from(sequence(11, LAST)).to(fileSink(out)));
  const names = readdirSync(out).filter((name) => !name.startsWith('.'));
  expect(
    names
      .sort()
      .map((name) => readFileSync(join(out, name), 'utf8'))
      .join(''),
  ).toBe(EXPECTED);
});

it('keeps every record when the output and the bad records of a job go to one directory', async () => {
  const out = temporaryDirectory();
  const job = from(sequence(1, LAST), { badRecords: fileSink(out) })
    .map((n) => {
      if (n % 3 === 0) throw new BadRecordError('a third');
      return { raw: n };
    })
    .to(fileSink(out));
  await run(job, { parallelism: 2 });
  const names = readdirSync(out).filter((name) => !name.startsWith('.'));
  const lines = names.flatMap((name) => readFileSync(join(out, name), 'utf8').trimEnd().split('\n'));
  const numbers = lines.map((line) => Number(JSON.parse(line).raw)).sort((a, b) => a - b);
  expect(`${numbers.join('\n')}\n`).toBe(EXPECTED);
});

it('marks each hour only once it is whole, and all in the end, wherever the power is cut', async () => {
  const hours = {
    'date=1970-01-01/hour=00': '0123',
    'date=1970-01-01/hour=01': '4567',
    'date=1970-01-01/hour=02': '89',
  };
  const contentsOf = (disk, folder) =>
    dataPaths(disk)
      .flatMap((path) => (folderOf(path) === folder ? textOf(disk, path).split('\n') : []))
      .join('');
  const runHourly = (disk, intercept?) => {
    const job = from(sequence(0, 9, { splits: 1 }), {
      watermarks: { timestamp: (n) => (n * HOUR_MS) / 4 },
      rateLimit: { perCheckpoint: 3 },
    })
      .map(String)
      .to(sinkOn(disk, intercept, LAYOUTS['hourly gzip']));
    return run(job, { state: unlockedStore(disk, intercept), mode: 'streaming', checkpointInterval: 1 });
  };
  const disk = new SimulatedDisk();
  const survivalKinds = survivals(1);
  const cuts: SimulatedDisk[] = [];
  await runHourly(disk, ({ name }) => {
    if (name === 'syncDirectory') cuts.push(...survivalKinds.map((survival) => disk.afterPowerLoss(survival)));
  });
  expect(cuts.map((cut) => markedFolders(cut).length)).toContain(1);
  for (const [index, cut] of cuts.entries()) {
    for (const folder of markedFolders(cut)) expect(contentsOf(cut, folder)).toBe(hours[folder]);
    if (!isTried(index)) continue;
    await runHourly(cut);
    expect(Object.fromEntries(markedFolders(cut).map((folder) => [folder, contentsOf(cut, folder)]))).toEqual(hours);
  }
});

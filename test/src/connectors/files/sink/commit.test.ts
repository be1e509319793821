import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import type { PreparedFiles } from '../../../../../src/connectors/files/sink/output/prepared-files.ts';
import { dieAt, failAt, freezeWhen, operationsOf } from '../../../disk/interceptors.ts';
import { SimulatedDisk } from '../../../disk/simulated-disk.ts';
import type { Operation } from '../../../disk/simulated-disk.ts';
import { searchSize } from '../../../../support/search-size.ts';
import {
  consume,
  context,
  dataPaths,
  HOUR_MS,
  LAYOUTS,
  output,
  prepareEach,
  sinkOn as sinkWith,
  stagedPaths,
  STAGING,
} from './sink-steps.ts';

const ALL = 'a\nb\nc\n';
const second = context({ checkpointId: 2, watermark: HOUR_MS });

describe.each(['plain', 'hourly'])('with %s output', (layout) => {
  const sinkOn = (disk, intercept?) => sinkWith(disk, intercept, LAYOUTS[layout]);

  async function commitRecords(
    disk: SimulatedDisk,
    records: string[],
    jobId: string,
    checkpointId: number,
  ): Promise<void> {
    await sinkOn(disk).commit(await prepareEach(sinkOn(disk), records, { jobId }), context({ jobId, checkpointId }));
  }

  describe.each(['first', 'later', 'second sink’s'])('the %s commit of a job', (which) => {
    async function prepare(): Promise<{ disk: SimulatedDisk; prepared: PreparedFiles[] }> {
      const disk = new SimulatedDisk();
      if (which === 'later') await commitRecords(disk, ['earlier'], 'job', 1);
      if (which === 'second sink’s') await commitRecords(disk, ['of the first sink'], 'job', 2);
      consume(disk);
      return { disk, prepared: await prepareEach(sinkOn(disk), ['a', 'b', 'c']) };
    }

    async function steps(): Promise<Operation[]> {
      const { disk, prepared } = await prepare();
      return operationsOf(async (intercept) => sinkOn(disk, intercept).commit(prepared, second));
    }

    async function crashedAt(index: number): ReturnType<typeof prepare> {
      const { disk, prepared } = await prepare();
      await expect(sinkOn(disk, dieAt(index)).commit(prepared, second)).rejects.toThrow('DEAD');
      return { disk, prepared };
    }

    it('is completed once after a crash at any step', async () => {
      for (const { index } of await steps()) {
        const { disk, prepared } = await crashedAt(index);
        const warn = vi.fn();
        await sinkOn(disk).commit(prepared, { ...second, warn });
        expect([output(disk), stagedPaths(disk), warn.mock.calls]).toEqual([ALL, [], []]);
      }
    });

    it('reports a full disk at any step, and succeeds when there is room again', async () => {
      for (const { index } of await steps()) {
        const { disk, prepared } = await prepare();
        const sink = sinkOn(disk, failAt(index, 'ENOSPC'));
        await expect(sink.commit(prepared, second)).rejects.toMatchObject({ code: 'OUTPUT_FAILED' });
        await sink.commit(prepared, second);
        expect(output(disk)).toBe(ALL);
      }
    });

    it('makes no second copy of what a consumer took after a crash at any step', async () => {
      for (const { index } of await steps()) {
        const { disk, prepared } = await crashedAt(index);
        const taken = consume(disk);
        await sinkOn(disk).commit(prepared, second);
        expect(taken + output(disk)).toBe(ALL);
      }
    });

    it('fails if the staging directory was deleted after a crash at any step, unless every file is out', async () => {
      for (const { index } of await steps()) {
        const { disk, prepared } = await crashedAt(index);
        const before = output(disk);
        disk.remove(STAGING);
        const repeat = sinkOn(disk).commit(prepared, second);
        if (before === ALL) await repeat;
        else await expect(repeat).rejects.toMatchObject({ name: 'FatalError', code: 'PREPARED_LOST' });
        expect(output(disk)).toBe(before);
      }
    });

    it('fails and shows nothing if one file was deleted before the receipt, and warns if after', async () => {
      const all = await steps();
      const receipt = all.find(({ name, path }) => name === 'rename' || path.endsWith('.rider'));
      const lastFile = all.findLast(({ name }) => name === 'rename');
      for (const { index } of all.slice(0, lastFile!.index + 1)) {
        const { disk, prepared } = await crashedAt(index);
        disk.remove(join(STAGING, prepared[2]![0]!.name));
        const warn = vi.fn();
        const code = await Promise.resolve(sinkOn(disk).commit(prepared, { ...second, warn })).catch(
          (error) => error.code,
        );
        const expected = index <= receipt!.index ? ['PREPARED_LOST', '', 0] : [undefined, 'a\nb\n', 1];
        expect([code, output(disk), warn.mock.calls.length]).toEqual(expected);
      }
    });

    it('does no harm when it wakes at any step, after its repeat, a later commit and a consumer', async () => {
      for (const { index } of await steps()) {
        const { disk, prepared } = await prepare();
        const freeze = freezeWhen((operation) => operation.index >= index);
        const late = sinkOn(disk, freeze.intercept).commit(prepared, second);
        await freeze.reached;
        await sinkOn(disk).commit(prepared, second);
        await commitRecords(disk, ['d'], 'job', 3);
        const taken = consume(disk);
        freeze.thaw();
        await late;
        expect([taken, output(disk)]).toEqual([`${ALL}d\n`, '']);
      }
    });

    it('does no harm when it wakes at any step, after its repeat, a consumer and another job', async () => {
      for (const { index } of await steps()) {
        const { disk, prepared } = await prepare();
        const freeze = freezeWhen((operation) => operation.index >= index);
        const late = sinkOn(disk, freeze.intercept).commit(prepared, second);
        await freeze.reached;
        await sinkOn(disk).commit(prepared, second);
        const taken = consume(disk);
        await commitRecords(disk, ['x'], 'other job', 1);
        freeze.thaw();
        await late;
        expect([taken, output(disk)]).toEqual([ALL, 'x\n']);
      }
    });

    it('keeps its order beside its repeat and another job, however their steps interleave', async () => {
      const all = await steps();
      const stride = searchSize(5, 1);
      for (const one of all) {
        for (const other of all.filter(({ index }) => (one.index + index) % stride === 0)) {
          const { disk, prepared } = await prepare();
          const racers = [];
          for (const { index } of [one, other]) {
            const freeze = freezeWhen((operation) => operation.index >= index);
            const done = sinkOn(disk, freeze.intercept).commit(prepared, second);
            await Promise.race([freeze.reached, done]);
            await commitRecords(disk, ['x'], 'other job', racers.length + 1);
            racers.push({ freeze, done });
          }
          for (const { freeze } of racers) freeze.thaw();
          await Promise.all(racers.map(({ done }) => done));
          expect([output(disk).replaceAll('x\n', ''), dataPaths(disk).length]).toEqual([ALL, 5]);
        }
      }
    });
  });

  it('sorts files in commit order across jobs that share the directory', async () => {
    const disk = new SimulatedDisk();
    const records = Array.from({ length: 24 }, (_, i) => `${i}`);
    for (const [i, record] of records.entries()) await commitRecords(disk, [record], `job ${i % 3}`, i + 1);
    expect(output(disk)).toBe(`${records.join('\n')}\n`);
  });

  it('sorts a fresh job after earlier files, whether those or their receipts are gone', async () => {
    const disk = new SimulatedDisk();
    for (const id of [1, 2, 3]) await commitRecords(disk, ['old'], 'old', id);
    const names = dataPaths(disk);
    consume(disk);
    await commitRecords(disk, ['new'], 'new', 1);
    disk.remove(STAGING);
    await commitRecords(disk, ['newer'], 'newer', 1);
    expect([...names, ...dataPaths(disk)].map((path) => /part-0*(\d+)/.exec(path)![1])).toEqual([
      '1',
      '2',
      '3',
      '4',
      '5',
    ]);
  });

  it('neither overwrites nor drops a file when an older copy of the state repeats checkpoint ids', async () => {
    const disk = new SimulatedDisk();
    for (const [i, id] of [1, 2, 2, 1].entries()) await commitRecords(disk, [`${i}`], 'job', id);
    expect(output(disk).split('\n').sort().join('')).toBe('0123');
  });

  it('lets each sink of a job repeat its commit after the others’, and keeps one receipt', async () => {
    const disk = new SimulatedDisk();
    const parts = [];
    for (const record of ['a', 'b', 'c']) parts.push(await prepareEach(sinkOn(disk), [record]));
    let taken = '';
    for (const prepared of [...parts, ...parts]) {
      await sinkOn(disk).commit(prepared, context());
      taken += consume(disk);
    }
    await commitRecords(disk, ['d'], 'job', 2);
    for (const prepared of parts) await sinkOn(disk).commit(prepared, context());
    expect(taken + output(disk)).toBe(`${ALL}d\n`);
    expect(disk.names(STAGING).filter((name) => !name.endsWith('.reminder'))).toHaveLength(1);
  });
});

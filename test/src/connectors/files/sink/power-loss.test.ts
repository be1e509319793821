import { describe, expect, it } from 'vitest';
import type { PreparedFiles } from '../../../../../src/connectors/files/sink/output/prepared-files.ts';
import { dieAt, operationsOf, skipSync } from '../../../disk/interceptors.ts';
import { isSync, SimulatedDisk, survivals } from '../../../disk/simulated-disk.ts';
import type { Interceptor } from '../../../disk/simulated-disk.ts';
import { searchSize } from '../../../../support/search-size.ts';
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
  sinkOn as sinkWith,
  STAGING,
  timestampOf,
} from './sink-steps.ts';

/** For each checkpoint, its files; each holds one record. */
type Plan = string[][];

/** What a runtime would have stored, as soon as the sink allowed it. */
interface Stored {
  readonly disk: SimulatedDisk;
  readonly records: string[];
  pending?: { prepared: PreparedFiles[]; checkpointId: number; watermark: number };
}

describe.each(Object.entries(LAYOUTS))('with %s output', (layout, options) => {
  const sinkOn = (disk, intercept?) => sinkWith(disk, intercept, options);
  const isPartitioned = 'partitionBy' in options;

  /** `observe` is called before each operation, and at the end. */
  async function runJob(
    plan: Plan,
    intercept: Interceptor,
    observe: (stored: Stored) => void = () => undefined,
  ): Promise<void> {
    const stored: Stored = { disk: new SimulatedDisk(), records: [] };
    const sink = sinkOn(stored.disk, (operation) => {
      observe(stored);
      return intercept(operation);
    });
    await sink.open!(context());
    for (const [index, records] of plan.entries()) {
      // It passes all but the last record so far.
      const watermark = timestampOf(records.at(-1)) - HOUR_MS;
      stored.pending = { prepared: await prepareEach(sink, records), checkpointId: index + 1, watermark };
      stored.records.push(...records);
      await sink.commit(stored.pending.prepared, context({ checkpointId: index + 1, watermark }));
      stored.pending = undefined;
    }
    observe(stored);
  }

  async function cutPowerEverywhere(plan: Plan, intercept: Interceptor): Promise<void> {
    const cuts: Stored[] = [];
    const survivalKinds = survivals(12);
    await runJob(plan, intercept, ({ disk, records, pending }) => {
      for (const survival of survivalKinds)
        cuts.push({ disk: disk.afterPowerLoss(survival), records: [...records], pending });
    });
    for (const { disk, records, pending } of cuts) {
      const filled = new Set(dataPaths(disk).map(folderOf));
      expect(markedFolders(disk).filter((folder) => !filled.has(folder))).toEqual([]);
      const taken = consume(disk);
      const sink = sinkOn(disk);
      await sink.open!(context({ epoch: 2 }));
      if (pending)
        await sink.commit(
          pending.prepared,
          context({ checkpointId: pending.checkpointId, watermark: pending.watermark }),
        );
      await sink.cleanUp!({ ...context(), isDead: () => true });
      expect((taken + output(disk)).split('\n').sort()).toEqual(['', ...records]);
      await sink.commit([], context({ checkpointId: plan.length + 1, watermark: Infinity }));
      expect(markedFolders(disk)).toHaveLength(isPartitioned ? records.length : 0);
    }
  }

  it('has each stored record in the output once, wherever the power is cut', async () => {
    await expect(cutPowerEverywhere([['a'], ['b', 'c', 'd']], () => undefined)).resolves.toBeUndefined();
  });

  // It repeats the test above for each sync.
  if (searchSize(['plain'], Object.keys(LAYOUTS)).includes(layout)) it('needs every one of its syncs', needsEverySync);

  async function needsEverySync(): Promise<void> {
    // One file each: a second file's sync of the directory would stand in for the first's.
    const plan = [['a'], ['b']];
    const syncs = (await operationsOf((intercept) => runJob(plan, intercept))).filter(isSync);
    const needless: string[] = [];
    for (const [number, { name, path }] of syncs.entries()) {
      await cutPowerEverywhere(plan, skipSync(number)).then(
        () => needless.push(`${number}: ${name} ${path}`),
        () => undefined,
      );
    }
    expect(syncs.length).toBeGreaterThan(10);
    // The sync of a reminder stands in for that of the rename before it, and the day's folder is there from the first
    // commit. Each of the three counts where the plan is another, or after a process has died.
    const spare = [`9: syncDirectory ${STAGING}`, `15: syncDirectory ${OUT}`, `17: syncDirectory ${STAGING}`];
    expect(needless).toEqual(isPartitioned ? spare : []);
  }

  it('makes a commit durable when it is repeated after the process was killed inside it', async () => {
    for (let index = 0, wasKilled = true; wasKilled; index++) {
      const disk = new SimulatedDisk();
      const prepared = await prepareEach(sinkOn(disk), ['a', 'b']);
      wasKilled = await Promise.resolve(sinkOn(disk, dieAt(index)).commit(prepared, context())).then(
        () => false,
        () => true,
      );
      await sinkOn(disk).commit(prepared, context());
      expect(output(disk.afterPowerLoss(() => 0))).toBe('a\nb\n');
    }
  });
});

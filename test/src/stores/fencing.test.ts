import { expect, it } from 'vitest';
import { StateDirectory } from '../../../src/stores/state-directory.ts';
import { failAt, freezeWhen, operationsOf } from '../disk/interceptors.ts';
import { diskError, SimulatedDisk } from '../disk/simulated-disk.ts';
import type { Interceptor } from '../disk/simulated-disk.ts';
import { entry, STATE, unlockedStore, visit } from './entries.ts';

it.each([0, 1, 4])(
  'lets an owner that froze at any step store nothing after another claimed and wrote %i entries',
  async (count) => {
    const own = [entry(1, 'frozen'), entry(2, 'frozen')];
    for (const { index } of await operationsOf((intercept) =>
      visit(unlockedStore(new SimulatedDisk(), intercept), ...own),
    )) {
      const disk = new SimulatedDisk();
      const freeze = freezeWhen((operation) => operation.index >= index);
      const acknowledged = { epoch: 0, revision: 0 };
      const frozen = (async () => {
        const session = await unlockedStore(disk, freeze.intercept).open();
        const { epoch, latest } = await session.claim();
        acknowledged.epoch = epoch;
        for (const checkpoint of latest ? [] : own) {
          await session.write(epoch, checkpoint);
          acknowledged.revision = checkpoint.revision;
        }
      })().catch((error) => expect(error.code).toBe('SUPERSEDED'));
      await freeze.reached;

      const session = await unlockedStore(disk).open();
      const claim = await session.claim();
      let { latest } = claim;
      for (let i = 0; i < count; i++) await session.write(claim.epoch, (latest = entry((latest?.revision ?? 0) + 1)));
      freeze.thaw();
      await frozen;

      expect(acknowledged.epoch).not.toBe(claim.epoch);
      // One that froze before its own claim is the later owner.
      if (acknowledged.epoch > claim.epoch) latest ??= own[1];
      else expect(acknowledged.revision).toBeLessThanOrEqual(claim.latest?.revision ?? 0);
      expect((await visit(unlockedStore(disk))).latest).toEqual(latest);
    }
  },
);

it('does not let a superseded owner claim again, also after the state was discarded', async () => {
  const disk = new SimulatedDisk();
  const old = await unlockedStore(disk).open();
  const { epoch } = await old.claim();
  await new StateDirectory(disk.mount(), STATE).discard();
  await expect(old.write(epoch, entry(1))).rejects.toMatchObject({ code: 'SUPERSEDED' });
  await expect(old.claim()).rejects.toMatchObject({ code: 'SUPERSEDED' });
});

it('settles a write that failed at any step when it is repeated, durably', async () => {
  for (let step = 0, hasFailed = true; hasFailed; step++) {
    const disk = new SimulatedDisk();
    let fault: Interceptor = () => undefined;
    let next = 0;
    const session = await unlockedStore(disk, (operation) => {
      next = operation.index + 1;
      return fault(operation);
    }).open();
    const { epoch } = await session.claim();
    fault = failAt(next + step, 'ENOSPC');
    const error = await session.write(epoch, entry(1)).catch((error) => error);
    fault = () => undefined;
    hasFailed = error !== undefined;
    if (hasFailed) expect(error).toMatchObject({ name: 'HeadwaterError', code: 'STATE_FAILED' });
    else expect(step).toBeGreaterThan(5);
    await session.write(epoch, entry(1));
    expect((await visit(unlockedStore(disk.afterPowerLoss(() => 0)))).latest).toEqual(entry(1));
    expect(disk.openFiles).toBe(0);
  }
});

it('settles a write whose rename landed but reported an error', async () => {
  const disk = new SimulatedDisk();
  await visit(unlockedStore(disk));
  const mounted = disk.mount();
  const rename = (from: string, to: string): Promise<void> =>
    mounted.rename(from, to).then(() => Promise.reject(diskError('EIO')));
  const state = new StateDirectory({ ...mounted, rename }, STATE);
  await expect(state.write(1, entry(1))).rejects.toThrow('EIO');
  await state.write(1, entry(1));
  expect((await visit(unlockedStore(disk.afterPowerLoss(() => 0)))).latest).toEqual(entry(1));
});

it('reads the next checkpoint when a running job prunes the one that it was about to read', async () => {
  const disk = new SimulatedDisk();
  await visit(unlockedStore(disk), entry(1));
  const freeze = freezeWhen(({ name }) => name === 'readFile');
  const reading = new StateDirectory(disk.mount(freeze.intercept), STATE).readLatest();
  await freeze.reached;
  await visit(unlockedStore(disk), entry(2));
  freeze.thaw();
  expect(await reading).toEqual(entry(2));
});

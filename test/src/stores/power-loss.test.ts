import { expect, it } from 'vitest';
import { StateDirectory } from '../../../src/stores/state-directory.ts';
import { dieAt, operationsOf, skipSync } from '../disk/interceptors.ts';
import { isSync, SimulatedDisk, survivals } from '../disk/simulated-disk.ts';
import type { Interceptor } from '../disk/simulated-disk.ts';
import { entry, STATE, unlockedStore, visit } from './entries.ts';

/** What the store has promised so far. */
interface Promised {
  readonly disk: SimulatedDisk;
  epoch: number;
  /** The revisions that may be the latest: two while a change is under way. */
  revisions: number[];
}

/** Claims, writes, claims again, writes and discards. `observe` is called before each operation, and at the end. */
async function runOwner(
  intercept: Interceptor,
  observe: (promised: Promised) => void = () => undefined,
): Promise<void> {
  const promised: Promised = { disk: new SimulatedDisk(), epoch: 0, revisions: [0] };
  const observing: Interceptor = (operation) => {
    observe(promised);
    return intercept(operation);
  };
  const changeTo = async (revision: number, change: () => Promise<void>): Promise<void> => {
    promised.revisions = [...promised.revisions, revision];
    await change();
    promised.revisions = [revision];
  };
  const session = await unlockedStore(promised.disk, observing).open();
  for (const revision of [1, 2]) {
    promised.epoch = (await session.claim()).epoch;
    await changeTo(revision, () => session.write(promised.epoch, entry(revision)));
  }
  await changeTo(0, () => new StateDirectory(promised.disk.mount(observing), STATE).discard());
  observe(promised);
}

async function cutPowerEverywhere(intercept: Interceptor): Promise<void> {
  const cuts: Promised[] = [];
  const survivalKinds = survivals(12);
  await runOwner(intercept, (promised) => {
    for (const survival of survivalKinds) cuts.push({ ...promised, disk: promised.disk.afterPowerLoss(survival) });
  });
  for (const { disk, epoch, revisions } of cuts) {
    const claim = await visit(unlockedStore(disk));
    expect(claim.epoch).toBeGreaterThan(epoch);
    expect(revisions).toContain(claim.latest?.revision ?? 0);
    if (claim.latest) expect(claim.latest).toEqual(entry(claim.latest.revision));
  }
}

it('keeps every claim, write and discard that it acknowledged, wherever the power is cut', async () => {
  await expect(cutPowerEverywhere(() => undefined)).resolves.toBeUndefined();
});

it('needs every one of its syncs', async () => {
  const syncs = (await operationsOf(runOwner)).filter(isSync);
  const needless: string[] = [];
  for (const [number, { name, path }] of syncs.entries()) {
    await cutPowerEverywhere(skipSync(number)).then(
      () => needless.push(`${number}: ${name} ${path}`),
      () => undefined,
    );
  }
  expect(syncs.length).toBeGreaterThan(10);
  expect(needless).toEqual([]);
});

it('makes durable what a claim finds, when the process before it was killed at any step', async () => {
  for (const { index } of await operationsOf((intercept) =>
    visit(unlockedStore(new SimulatedDisk(), intercept), entry(1)),
  )) {
    const disk = new SimulatedDisk();
    await Promise.allSettled([visit(unlockedStore(disk, dieAt(index)), entry(1))]);
    const { epoch, latest } = await visit(unlockedStore(disk));
    expect(await visit(unlockedStore(disk.afterPowerLoss(() => 0)))).toEqual({ epoch: epoch + 1, latest });
  }
});

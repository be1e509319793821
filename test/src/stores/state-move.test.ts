import { describe, expect, it } from 'vitest';
import { memoryStore } from '../../../src/index.ts';
import { moveState } from '../../../src/stores/state-move.ts';
import { rig } from '../../support/driven-job.ts';
import { expectExactlyOnce } from '../../support/scripted-source.ts';

const place = (description) => ({ description, store: memoryStore() });

/** A job that has committed one record of four, in a state that has seen several epochs. */
async function halfDone() {
  const parts = rig({ a: 2, b: 2 }, { held: true });
  const home = place('home');
  parts.source.release({ a: 1 });
  for (let runs = 0; runs < 3; runs++) await (await parts.settled({ state: home.store })).stop();
  const outcomeAt = ({ store }) => {
    parts.source.release();
    return parts.begin({ state: store }).done.then(
      ({ read }) => read,
      ({ code }) => code,
    );
  };
  return { ...parts, home, outcomeAt };
}

/** The same places, in a process that dies after so many writes. */
function dyingAfter(writes, ...places) {
  return places.map(({ description, store }) => {
    const open = async () => {
      const session = await store.open();
      const write = (...args) => (writes-- > 0 ? session.write(...args) : Promise.reject(new Error('died')));
      return { ...session, write };
    };
    return { description, store: { open } };
  });
}

describe('moving a state', () => {
  it('lets the job go on under a higher epoch, and makes the old place refuse', async () => {
    const { source, sink, home, outcomeAt } = await halfDone();
    const away = place('away');
    await moveState(home, away);
    expect([await outcomeAt(home), await outcomeAt(away)]).toEqual(['STATE_MOVED', 3]);
    expectExactlyOnce(sink, source);
    const session = await away.store.open();
    expect((await session.claim()).epoch).toBe(7);
  });

  it('takes it back, but never twice from one place', async () => {
    const { home, outcomeAt } = await halfDone();
    const away = place('away');
    await moveState(home, away);
    await expect(moveState(home, place('third'))).rejects.toThrow('This state was moved to away');
    await expect(moveState(home, place('away'))).rejects.toThrow('This state was moved to away');
    await moveState(away, home);
    expect([await outcomeAt(away), await outcomeAt(home)]).toEqual(['STATE_MOVED', 3]);
  });

  it.each([0, 1, 2])('is completed by a repeat after a crash at write %i', async (writes) => {
    const { source, sink, home, outcomeAt } = await halfDone();
    const away = place('away');
    await expect(moveState(...dyingAfter(writes, home, away))).rejects.toThrow('died');
    if (writes > 0) {
      expect(await outcomeAt(home)).toBe('STATE_MOVED');
      await expect(moveState(home, place('third'))).rejects.toThrow('is being moved to away. Repeat the move');
    }
    // The new place may have run before the repeat, which must not take it back in time.
    const readBefore = writes === 2 ? await outcomeAt(away) : 0;
    await moveState(home, away);
    expect(readBefore + (await outcomeAt(away))).toBe(3);
    expectExactlyOnce(sink, source);
  });

  it("leaves both places running if the new one holds another job's state", async () => {
    const [one, other] = [await halfDone(), await halfDone()];
    await expect(moveState(one.home, other.home)).rejects.toMatchObject({ code: 'STATE_CONFLICT' });
    expect([await one.outcomeAt(one.home), await other.outcomeAt(other.home)]).toEqual([3, 3]);
  });

  it('refuses a state that is in use, and a place with none', async () => {
    const { home, settled } = await halfDone();
    const job = await settled({ state: home.store });
    await expect(moveState(home, place('away'))).rejects.toMatchObject({ code: 'STATE_IN_USE' });
    await expect(moveState(place('empty'), place('away'))).rejects.toMatchObject({ code: 'STATE_NOT_FOUND' });
    await job.stop();
  });
});

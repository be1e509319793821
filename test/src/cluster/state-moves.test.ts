import { describe, expect, it } from 'vitest';
import { from, memoryStore, run, sequence } from '../../../src/index.ts';
import { moveState } from '../../../src/stores/state-move.ts';
import { workspace } from '../cli/command.ts';

const outcomeAt = ({ store }) =>
  run(
    from(sequence(1, 3)).forEachBatch(() => {}),
    { state: store },
  ).then(
    ({ read }) => read,
    ({ code }) => code,
  );

async function threePlaces() {
  const places = ['a', 'b', 'c'].map((description) => ({ description, store: memoryStore() }));
  await outcomeAt(places[0]);
  return places;
}

/** The same place, in a process that dies after so many writes to it. */
function dyingAfter(writes, { description, store }) {
  const open = async () => {
    const session = await store.open();
    const write = (...args) => (writes-- > 0 ? session.write(...args) : Promise.reject(new Error('died')));
    return { ...session, write };
  };
  return { description, store: { open } };
}

describe('the repeat of a move that was cut short', () => {
  it('does not bring a state back to a place from which it has moved on', async () => {
    const [a, b, c] = await threePlaces();
    await expect(moveState(dyingAfter(1, a), b)).rejects.toThrow('died');
    await moveState(b, c);
    await moveState(a, b);
    expect(await Promise.all([a, b, c].map(outcomeAt))).toEqual(['STATE_MOVED', 'STATE_MOVED', 0]);
  });

  it.each([0, 1])('brings it to a place that it left long before, after %i writes there', async (writes) => {
    const [a, b, c] = await threePlaces();
    await moveState(a, b);
    await moveState(b, c);
    await moveState(c, dyingAfter(writes, a)).catch(() => undefined);
    await moveState(c, a);
    expect(await Promise.all([a, b, c].map(outcomeAt))).toEqual([0, 'STATE_MOVED', 'STATE_MOVED']);
  });
});

describe("a server's address without its scheme", () => {
  it('is not taken for a directory, and its password is not shown', async () => {
    const space = workspace({ 'in.jsonl': '{}\n' });
    await space.run('copy', 'in.jsonl', 'out');
    for (const command of [['status'], ['state', 'move', 'out']]) {
      const { status, stderr } = await space.run(...command, 'ann:hunter2@127.0.0.1:4222');
      expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringContaining('nats://') });
      expect(stderr).not.toContain('hunter2');
    }
    expect(space.list()).toEqual(['in.jsonl', 'out']);
  });
});

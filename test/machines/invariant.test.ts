import { expect, it } from 'vitest';
import { initialTransition, transition } from 'xstate';
import { machines } from '../../machines/index.ts';
import { invariant, present } from '../../machines/invariant.ts';
import { simulate } from '../../src/testing/index.ts';

it('takes anything but null and undefined for present', () => {
  expect([0, '', false].map((value) => present(value, 'it is there'))).toEqual([0, '', false]);
  for (const value of [null, undefined]) expect(() => present(value, 'it is there')).toThrow('broken: it is there.');
  expect(() => invariant(false, 'it holds')).toThrow('broken: it holds.');
});

it('ends a job with the name of the invariant that is broken', async () => {
  const checkpointCoordinator = machines.checkpointCoordinator.provide({ actions: { beginCheckpoint() {} } });
  await expect(simulate({ runs: 1, machines: { checkpointCoordinator } })).rejects.toThrow(
    'a checkpoint is pending from its beginning until its commit',
  );
});

it('refuses to run a step for an event that it was not written for', () => {
  const { sendSplits } = machines.subtask.implementations.actions;
  const machine = machines.subtask.provide({ actions: { restoreFromCheckpoint: sendSplits } });
  const [first] = initialTransition(machine, { epoch: 1, sourceName: 's', subtaskId: 0, attempt: 0 });
  expect(() => transition(machine, first, { type: 'deploy', splits: [] })).toThrow('enumerator.assigned');
});

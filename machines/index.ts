import { checkpointCoordinatorMachine } from './checkpoint-coordinator/machine.ts';
import { fetcherMachine } from './fetcher/machine.ts';
import { jobMachine } from './job/machine.ts';
import { memberMachine } from './member/machine.ts';
import { readerMachine } from './reader/machine.ts';
import { sourceCoordinatorMachine } from './source-coordinator/machine.ts';
import { subtaskMachine } from './subtask/machine.ts';

export const machines = {
  job: jobMachine,
  checkpointCoordinator: checkpointCoordinatorMachine,
  sourceCoordinator: sourceCoordinatorMachine,
  subtask: subtaskMachine,
  reader: readerMachine,
  fetcher: fetcherMachine,
  member: memberMachine,
};

export type Machines = typeof machines;

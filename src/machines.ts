export { checkpointCoordinatorMachine } from '../machines/checkpoint-coordinator/machine.ts';
export { fetcherMachine } from '../machines/fetcher/machine.ts';
export { jobMachine } from '../machines/job/machine.ts';
export { memberMachine } from '../machines/member/machine.ts';
export { readerMachine } from '../machines/reader/machine.ts';
export { sourceCoordinatorMachine } from '../machines/source-coordinator/machine.ts';
export { subtaskMachine } from '../machines/subtask/machine.ts';

export { type CoordinatorOptions, startCoordinator } from './embedding/lone-coordinator.ts';
export { type ReaderOptions, runReader } from './embedding/lone-reader.ts';
export type { Mailbox } from './embedding/mailbox.ts';

export { from, merge, type Stream } from './stream/stream.ts';
export type { FromOptions } from './stream/from-options.ts';
export type { WatermarkGenerator, WatermarkOutput, WatermarkStrategy } from '../actors/contracts/watermarks.ts';
export { run, start } from './stream/start.ts';
export type { RunOptions } from './stream/run-options.ts';
export {
  jobActor,
  type JobActorEmitted,
  type JobActorEvent,
  type JobActorLogic,
  type JobActorSnapshot,
} from './embedding/job-actor.ts';
export type { Job, RecordInfo } from '../actors/contracts/job-plan.ts';
export type { JobEvents, RunningJob, Summary } from '../actors/contracts/running-job.ts';
export type { JobStatus } from '../actors/contracts/job-status.ts';
export type { Duration } from '../actors/contracts/duration.ts';
export { BadRecordError, FatalError } from '../actors/contracts/errors.ts';

export { defineSource } from './sources/define-source.ts';
export { hybrid } from './sources/hybrid/hybrid.ts';
export { sequence } from './sources/sequence.ts';
export { SourceReaderBase } from './sources/source-reader-base.ts';
export { SplitFetcherManager } from './sources/split-fetcher-manager.ts';
export type { Source, SourceEvent, Split } from '../actors/contracts/source.ts';
export type { EnumeratorContext, LogEntry, SplitEnumerator } from '../actors/contracts/split-enumerator.ts';
export type {
  InputStatus,
  ReaderContext,
  ReaderOutput,
  SourceOutput,
  SourceReader,
} from '../actors/contracts/source-reader.ts';
export type {
  RecordEmitter,
  RecordsWithSplitIds,
  SplitReader,
  SplitsChange,
} from '../actors/contracts/split-reader.ts';
export type { VersionedSerializer } from '../actors/contracts/serializer.ts';

export type {
  BadRecord,
  Batch,
  CleanUpContext,
  CommitContext,
  Sink,
  SinkContext,
  SinkWriter,
  WriterContext,
  WriterIdentity,
} from '../actors/contracts/sink.ts';

export { memoryStore } from './stores/memory-store.ts';
export type {
  CheckpointStore,
  StoreClaim,
  StoredCheckpoint,
  StoreSession,
} from '../actors/contracts/checkpoint-store.ts';

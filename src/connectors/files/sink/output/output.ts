import type {
  CleanUpContext,
  CommitContext,
  SinkContext,
  WriterContext,
} from '../../../../../actors/contracts/sink.ts';
import type { WritableFile } from '../../../../disk/file-system.ts';
import type { PreparedFile, PreparedFiles } from './prepared-files.ts';

/** `'overtaken'`: a later commit has begun, which shows that all of this one was done. */
export type CommitOutcome = 'done' | 'overtaken';

/** All that the file sink asks of the place that it writes to: a local directory, or a folder in a bucket. */
export interface Output {
  /** For messages. */
  readonly path: string;
  open(context: SinkContext): Promise<void>;
  stagingFor(context: WriterContext): Staging;
  commit(files: PreparedFiles, context: CommitContext): Promise<CommitOutcome>;
  marksFor(context: SinkContext): FolderMarks;
  cleanUp(context: CleanUpContext): Promise<void>;
  close?(): Promise<void>;
}

/** Where one writer's files wait, unseen, for their commit. */
export interface Staging {
  /** Fewer bytes of a file than this stay in memory until more come, or the file ends. */
  readonly leastPieceBytes: number;
  /** What the files of a writer's partitions may buffer in all. */
  readonly maxBufferBytes: number;
  /** `extension` has the dot, and `folder` is the file's partition. */
  newSlot(extension: string, folder?: string): Slot;
  /** Makes the names of the files that were opened so far durable. */
  syncNames(): Promise<void>;
  /** The files that begin from now on are for a later checkpoint. */
  passBarrier?(checkpointId: number): void;
  close?(): Promise<void>;
}

/** The place of one staged file. One call at a time. */
export interface Slot {
  /** Appended, and still in memory. */
  readonly heldBytes: number;
  /** Whether the file should end soon, as it is near the largest that can be stored. */
  readonly isFull: boolean;
  /** Makes the file the first time, and then opens it to append more. */
  open(): Promise<WritableFile>;
  /** For a file that has all its bytes, synced and closed. Only now are they sure to be stored. */
  finish(byteLength: number): Promise<void>;
  prepared(byteLength: number): PreparedFile;
  /** For a file that no checkpoint will hold. */
  discard(): Promise<void>;
}

/** The empty files that say which time folders are complete, and which wait for that. */
export interface FolderMarks {
  /** May give other names too. */
  listReminders(): Promise<string[]>;
  addReminder(name: string): Promise<void>;
  syncReminders(): Promise<void>;
  removeReminder(name: string): Promise<void>;
  /** Durably. A folder that a consumer has taken is not made again. */
  markComplete(folder: string): Promise<void>;
}

// What the server sends and the page draws. It is plain JSON, so what is unknown or not finite is null.
import type { StateValue } from 'xstate';

export interface SplitView {
  readonly id: string;
  /** From 0 to 1. */
  readonly share: number | null;
  readonly position: string;
  readonly watermark: number | null;
  readonly note: 'idle' | 'paused' | 'to be restored' | null;
  /** The reader whose failure gave it back before. */
  readonly givenBackBy: number | null;
}

export interface ReaderView {
  readonly subtaskId: number;
  readonly state: string;
  readonly host: string | null;
  readonly restarts: number;
  /** How many splits it holds; `splits` lists a few. */
  readonly held: number;
  readonly splits: readonly SplitView[];
}

export interface SplitCounts {
  /** In a stored checkpoint. */
  readonly finished: number;
  /** Read to its end, which a failure can still undo. */
  readonly read: number;
  readonly held: number;
  readonly givenBack: number;
  /** Null if the enumerator does not say. */
  readonly waiting: number | null;
}

export interface SourceView {
  readonly name: string;
  readonly counts: SplitCounts;
  /** Splits may have finished before the inspector looked. */
  readonly isPartial: boolean;
  readonly readers: readonly ReaderView[];
  /** A few ids of each kind. */
  readonly givenBack: readonly string[];
  readonly read: readonly string[];
  readonly finished: readonly string[];
}

export interface ActorState {
  readonly address: string;
  readonly machine: string;
  readonly state: StateValue;
}

export interface MemberView {
  readonly id: string;
  readonly host: string;
  readonly isCoordinator: boolean;
  readonly readers: number;
}

export interface JobView {
  readonly name: string | null;
  readonly state: string;
  readonly read: number;
  readonly written: number;
  readonly committed: number;
  readonly badRecords: number;
  readonly lateRecords: number;
  readonly checkpoints: number;
  readonly restarts: number;
  readonly shareDone: number | null;
  readonly watermark: number | null;
  readonly sources: readonly SourceView[];
  readonly actors: readonly ActorState[];
  readonly actorsLeftOut: number;
  readonly members: readonly MemberView[];
  /** False on a member of a cluster that is not the coordinator. */
  readonly hearsMail: boolean;
}

export interface Entry {
  /** Rises within a history. An entry that changes is sent again under its id. */
  readonly id: number;
  readonly atMs: number;
}

export type Lane = 'job' | 'checkpoints' | `enumerator:${string}` | `reader:${string}/${number}`;

/** A row of the sequence diagram. With no `to`, it is a note on its lane. */
export interface Arrow extends Entry {
  readonly kind: 'assignment' | 'checkpoint' | 'commit' | 'failure' | 'recovery' | 'lifecycle';
  readonly from: readonly Lane[];
  readonly to: readonly Lane[];
  readonly label: string;
}

export interface CheckpointEntry extends Entry {
  readonly checkpointId: number;
  /** Both are null for one that was aborted. */
  readonly durationMs: number | null;
  readonly bytes: number | null;
}

export interface Sample extends Entry {
  readonly read: number;
  readonly committed: number;
  readonly restarts: number;
  readonly watermark: number | null;
  /** Of the splits that are furthest behind. */
  readonly watermarks: readonly (readonly [source: string, subtaskId: number, splitId: string, watermark: number])[];
}

export interface Problem extends Entry {
  readonly severity: 'error' | 'warning';
  readonly part: string;
  readonly message: string;
  /** In a row. */
  readonly times: number;
}

export interface Changes<T> {
  /** Entries before it are forgotten. */
  readonly firstId: number;
  readonly entries: readonly T[];
}

export interface Frame {
  readonly atMs: number;
  readonly job: JobView;
  readonly arrows: Changes<Arrow>;
  readonly checkpoints: Changes<CheckpointEntry>;
  readonly samples: Changes<Sample>;
  readonly problems: Changes<Problem>;
}

export interface LiveSetup {
  readonly mode: 'live';
  /** Whether the page was opened with the token. */
  readonly mayAct: boolean;
  readonly faults: boolean;
}

export interface ReplaySetup {
  readonly mode: 'replay';
  readonly seed: number;
  readonly description: readonly string[];
  readonly violation: string | null;
  readonly steps: readonly { readonly words: string; readonly isFault: boolean }[];
}

export type Setup = LiveSetup | ReplaySetup;

import type { StateValue } from 'xstate';
import type { EncodedSplit } from './checkpoint.ts';
import type { ReaderIdentity, Tally } from './messages.ts';

export type ReaderActivity =
  | 'starting'
  | 'reading'
  | 'waiting-for-input'
  | 'backpressured'
  | 'waiting-for-alignment'
  | 'throttled'
  | 'checkpointing'
  | 'stopped'
  | 'ended';

export interface MetricValues {
  readonly counters: readonly (readonly [name: string, value: number])[];
  readonly gauges: readonly (readonly [name: string, value: number])[];
}

export interface SplitFigures {
  readonly split: EncodedSplit;
  readonly watermark: number;
  readonly isIdle: boolean;
  readonly isPaused: boolean;
}

export interface ActorView {
  readonly address: string;
  readonly machine: 'job' | 'checkpointCoordinator' | 'sourceCoordinator' | 'subtask' | 'reader' | 'fetcher' | 'member';
  readonly state: StateValue;
}

/** One attempt of a reader, since it began. */
export interface ReaderFigures {
  readonly host: string;
  readonly activity: ReaderActivity;
  /** The reader and its fetchers. */
  readonly actors: readonly ActorView[];
  readonly tally: Tally;
  readonly watermark: number;
  /** Epoch milliseconds; the attempt's start until there is a record. */
  readonly lastRecordAtMs: number;
  readonly eventTimeLagMs: number | undefined;
  readonly splits: readonly SplitFigures[];
  readonly metrics: MetricValues;
}

/** Things to show, which decide nothing and so pass through no machine. */
export type Observation =
  /** `once`: every writer may say the same, and one is enough. */
  | { readonly type: 'warning'; readonly message: string; readonly once?: true }
  | { readonly type: 'reader.measured'; readonly reader: ReaderIdentity; readonly figures: ReaderFigures }
  | { readonly type: 'checkpoint.measured'; readonly id: number; readonly durationMs: number; readonly bytes: number };

import type { Encoded, EncodedSplit, Prepared } from '../checkpoint.ts';
import type { ChunkedLog } from '../chunked-log.ts';
import type { CommonEffect } from '../effects.ts';
import type { Failure } from '../failure.ts';
import type { ReaderIdentity, ReaderMessage, Tally } from '../messages.ts';

export interface ReaderInput {
  readonly identity: ReaderIdentity;
  readonly host: string;
  readonly restored: readonly EncodedSplit[];
}

/** The splits as they stood when a barrier arrived. */
export interface Cut {
  readonly checkpointId: number;
  readonly splits: readonly EncodedSplit[];
  readonly finishedSplits: readonly EncodedSplit[];
}

export interface ReaderState {
  readonly identity: ReaderIdentity;
  readonly host: string;
  /** What it held at its last barrier, was assigned since, or reported as finished. An id's last entry counts. */
  given: ChunkedLog<readonly EncodedSplit[]>;
  waitingCut: Cut | null;
  preparingCut: Cut | null;
  afterCheckpoint: 'read' | 'halt' | 'end';
}

export type ReaderEvent =
  | ReaderMessage
  | { readonly type: 'source.requestedSplit' }
  | { readonly type: 'source.sentEvent'; readonly event: Encoded }
  | { readonly type: 'source.finishedSplit'; readonly split: EncodedSplit }
  | { readonly type: 'source.snapshotted'; readonly checkpointId: number; readonly splits: readonly EncodedSplit[] }
  | { readonly type: 'input.starved' }
  | { readonly type: 'input.available' }
  | { readonly type: 'input.ended' }
  | { readonly type: 'output.full' }
  | { readonly type: 'output.hasRoom' }
  | { readonly type: 'output.drained' }
  | { readonly type: 'output.prepared'; readonly prepared: readonly Prepared[]; readonly tally: Tally }
  | { readonly type: 'attempt.failed'; readonly failure: Failure }
  | { readonly type: 'attempt.closed' };

export type ReaderEffect =
  | { readonly type: 'attempt.open'; readonly splits: readonly EncodedSplit[] }
  | { readonly type: 'attempt.close' }
  | { readonly type: 'source.addSplits'; readonly splits: readonly EncodedSplit[] }
  | { readonly type: 'source.notifyNoMoreSplits' }
  | { readonly type: 'source.handleEvent'; readonly event: Encoded }
  | { readonly type: 'source.snapshot'; readonly checkpointId: number }
  | { readonly type: 'source.notifyCheckpointComplete'; readonly checkpointId: number }
  | { readonly type: 'polling.start' }
  | { readonly type: 'polling.stop' }
  | { readonly type: 'output.drain' }
  | { readonly type: 'output.prepare'; readonly checkpointId: number };

export type AnyReaderEffect = ReaderEffect | CommonEffect<ReaderEvent>;

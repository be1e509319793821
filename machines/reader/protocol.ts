import type { Encoded, EncodedSplit, Prepared } from '../checkpoint.ts';
import type { ChunkedLog } from '../chunked-log.ts';
import type { CommonEffect } from '../effects.ts';
import type { Acknowledgement, ReaderIdentity, ReaderMessage, Tally } from '../messages.ts';
import type { RateLimit } from '../rate-limit.ts';

export interface ReaderInput {
  readonly identity: ReaderIdentity;
  readonly host: string;
  readonly restored: readonly EncodedSplit[];
  readonly limitedPer: RateLimit['per'] | null;
}

/** The splits as they stood when a barrier arrived. */
export type Cut = Omit<Acknowledgement, 'prepared' | 'tally'>;

export interface ReaderState {
  readonly identity: ReaderIdentity;
  readonly host: string;
  /** What it held at its last barrier, was assigned since, or reported as finished. An id's last entry counts. */
  given: ChunkedLog<readonly EncodedSplit[]>;
  waitingCut: Cut | null;
  preparingCut: Cut | null;
  /** A reader that was never admitted does not read. */
  afterCheckpoint: 'read' | 'halt' | 'end';
  everySplitIsPaused: boolean;
  readonly limitedPer: ReaderInput['limitedPer'];
  /** How many records it may emit; `Infinity` without a rate limit, and negative after a batch that was too large. */
  permits: number;
  permitPeriod: number;
  awaitsPermits: boolean;
}

export type ReaderEvent =
  | ReaderMessage
  | { readonly type: 'source.requestedSplit'; readonly payload: Encoded | undefined }
  | { readonly type: 'source.sentEvent'; readonly event: Encoded }
  | { readonly type: 'source.finishedSplit'; readonly split: EncodedSplit }
  /** Its `splits` are all that the reader holds, those of `recall` too. */
  | ({ readonly type: 'source.snapshotted'; readonly recall: readonly string[] } & Omit<
      Cut,
      'finishedSplits' | 'recalledSplits'
    >)
  | { readonly type: 'source.emitted'; readonly records: number }
  | { readonly type: 'watermarks.advanced'; readonly lowest: number }
  | {
      readonly type: 'watermarks.drifted';
      readonly pause: string[];
      readonly resume: string[];
      readonly everySplitIsPaused: boolean;
    }
  | { readonly type: 'input.starved' }
  | { readonly type: 'input.available' }
  | { readonly type: 'input.ended' }
  | { readonly type: 'output.full' }
  | { readonly type: 'output.hasRoom' }
  | { readonly type: 'output.drained' }
  | { readonly type: 'output.prepared'; readonly prepared: readonly Prepared[]; readonly tally: Tally }
  | { readonly type: 'attempt.closed' };

export type ReaderEffect =
  | { readonly type: 'attempt.open'; readonly splits: readonly EncodedSplit[] }
  | { readonly type: 'attempt.close' }
  | { readonly type: 'source.addSplits'; readonly splits: readonly EncodedSplit[] }
  | { readonly type: 'source.notifyNoMoreSplits' }
  | { readonly type: 'source.handleEvent'; readonly event: Encoded }
  | { readonly type: 'source.snapshot'; readonly checkpointId: number; readonly recall: readonly string[] }
  | { readonly type: 'source.giveUpSplits'; readonly ids: string[] }
  | { readonly type: 'source.notifyCheckpointComplete'; readonly checkpointId: number }
  | { readonly type: 'source.pauseOrResume'; readonly pause: string[]; readonly resume: string[] }
  | { readonly type: 'watermarks.follow'; readonly jobWatermark: number }
  | { readonly type: 'watermarks.hold'; readonly hasBacklog: boolean; readonly rewind: boolean }
  | { readonly type: 'watermarks.align'; readonly lowestOfOthers: number }
  /** Time counts towards idleness while the reader polls or starves, and not while anything else holds it up. */
  | { readonly type: 'idleness.count' }
  | { readonly type: 'idleness.suspend' }
  | { readonly type: 'polling.start' }
  | { readonly type: 'polling.stop' }
  | { readonly type: 'output.drain' }
  | { readonly type: 'output.prepare'; readonly checkpointId: number };

export type AnyReaderEffect = ReaderEffect | CommonEffect<ReaderEvent>;

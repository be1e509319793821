import type { JobStatus, MemberStatus } from '../../../actors/contracts/job-status.ts';
import type { JobEvents } from '../../../actors/contracts/running-job.ts';
import type { Letter } from '../../../actors/hosts/thread-wire.ts';
import type { Deployment } from '../../../actors/reader/reader-attempt.ts';
import type { Counts } from '../../../machines/checkpoint.ts';
import type { ActorView } from '../../../machines/observations.ts';
import type { Ending } from '../state/head.ts';

// What members send each other. A change that an older member could misread must raise PROTOCOL.

export type MemberFacts = Pick<MemberStatus, 'id' | 'host' | 'pid' | 'threads'>;
export type Stage = 'joining' | 'staying' | 'leaving' | 'gone';

/** What travels between the coordinator and one attempt of a reader. */
export type Cargo = Letter | { readonly type: 'deploy'; readonly deployment: Deployment };

export type ChannelNotice =
  | { readonly type: 'cargo'; readonly address: string; readonly number: number; readonly cargo: Cargo }
  /** How much was sent on each channel, by which the loss of the last message shows. */
  | { readonly type: 'tally'; readonly sent: readonly (readonly [address: string, count: number])[] }
  /** The sender has no such channel, or no longer. */
  | { readonly type: 'cut'; readonly address: string };

export interface Progress {
  readonly epoch: number;
  readonly checkpointId: number;
  /** Of all runs. */
  readonly totals: Counts;
}

export interface Bulletin extends Progress {
  readonly type: 'bulletin';
  /** The totals from which `status` counts. */
  readonly baseline: Counts;
  readonly status: JobStatus;
  readonly actors: readonly ActorView[];
}

export type Announcement =
  | { readonly name: 'checkpoint' | 'watermark' | 'warning'; readonly event: JobEvents[keyof JobEvents] }
  | {
      readonly name: 'restart';
      readonly event: Omit<JobEvents['restart'], 'error'>;
      readonly failure: NonNullable<Ending['failure']>;
    };

export type ToCoordinator =
  | ChannelNotice
  /** JetStream has handed the sender this attempt's work item. */
  | { readonly type: 'offer'; readonly address: string }
  | { readonly type: 'checkpoint'; readonly ticket: number }
  /** `subtaskId` is null for the enumerator. */
  | { readonly type: 'kill'; readonly sourceName: string; readonly subtaskId: number | null };

export type ToHolder = ChannelNotice | { readonly type: 'declined'; readonly address: string };

export type Notice =
  | { readonly type: 'presence'; readonly member: MemberFacts; readonly stage: Stage }
  | Bulletin
  | ({ readonly type: 'announcement' } & Progress & Announcement)
  | { readonly type: 'checkpointed'; readonly ticket: number; readonly id: number }
  | { readonly type: 'ended'; readonly ending: Ending }
  | { readonly type: 'to-coordinator'; readonly notice: ToCoordinator }
  | { readonly type: 'to-holder'; readonly notice: ToHolder };

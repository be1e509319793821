import type { JobStatus, MemberStatus } from '../../../actors/contracts/job-status.ts';
import type { JobEvents } from '../../../actors/contracts/running-job.ts';
import type { Envelope } from '../../../actors/hosts/channels.ts';
import type { Counts } from '../../../machines/checkpoint.ts';
import type { Ending, Stage } from '../../../machines/member/protocol.ts';
import type { ActorView } from '../../../machines/observations.ts';

// What members send each other. A change that an older member could misread must raise PROTOCOL.

export type MemberFacts = Pick<MemberStatus, 'id' | 'host' | 'pid' | 'threads'>;

export interface Progress {
  readonly epoch: number;
  readonly checkpointId: number;
  /** Of all runs. */
  readonly totals: Counts;
}

export interface StatusNotice extends Progress {
  readonly type: 'status';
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
  | Envelope
  /** JetStream has handed the sender this attempt's work item. */
  | { readonly type: 'offer'; readonly address: string }
  | { readonly type: 'checkpoint'; readonly ticket: number }
  /** `subtaskId` is null for the enumerator. */
  | { readonly type: 'kill'; readonly sourceName: string; readonly subtaskId: number | null };

export type ToHolder = Envelope | { readonly type: 'declined'; readonly address: string };

export type Notice =
  | { readonly type: 'presence'; readonly member: MemberFacts; readonly stage: Stage }
  | StatusNotice
  | ({ readonly type: 'announcement' } & Progress & Announcement)
  | { readonly type: 'checkpointed'; readonly ticket: number; readonly id: number }
  | { readonly type: 'ended'; readonly ending: Ending }
  | { readonly type: 'to-coordinator'; readonly notice: ToCoordinator }
  | { readonly type: 'to-holder'; readonly notice: ToHolder };

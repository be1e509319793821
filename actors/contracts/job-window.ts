import type { Mail } from '../../machines/mail.ts';
import type { ActorView } from '../../machines/observations.ts';

export type { ActorView };

/** Marks a running job, also to another copy of the package. */
export const JOB_WINDOW = Symbol.for('headwater.job-window');

/** What the inspector may see of a running job and do to it, beyond the public methods. */
export interface JobWindow {
  readonly name: string | null;
  /** Those that are alive. Readers and fetchers are as of their last report. */
  actors(): ActorView[];
  /** Calls back for all mail to or from a coordinator, as it is sent. It must be quick. Returns a way to stop. */
  watchMail(observer: (from: string, mail: Mail) => void): () => void;
  /** As if it had thrown. False if there is no such part, or it is down. */
  failReader(sourceName: string, subtaskId: number): boolean;
  failEnumerator(sourceName: string): boolean;
}

import { invalidOption } from '../../actors/contracts/errors.ts';
import { checkFunction } from '../../actors/contracts/options.ts';
import type { RunningJob } from '../../actors/contracts/running-job.ts';
import { paramsCodec } from '../../actors/hosts/job-reference.ts';
import { type JobReference, launch } from '../stream/launch.ts';
import { type RunOptions, settingsOf } from '../stream/run-options.ts';
import { runningJobOf } from '../stream/start.ts';
import { type MailboxFor, MailboxHost } from './mailbox-host.ts';

export interface CoordinatorOptions extends Omit<RunOptions, 'threads' | 'cluster'> {
  /** Called for each reader, and again whenever it restarts. Have `runReader` called at the mailbox's other end. */
  readonly mailboxFor: MailboxFor;
}

/** Starts a job without its readers: each source's coordinator and enumerator, the checkpoints and the commits. */
export function startCoordinator(job: JobReference, options: CoordinatorOptions): RunningJob {
  checkFunction("startCoordinator's option mailboxFor", options?.mailboxFor);
  const { mailboxFor, ...runOptions } = options;
  const misplaced = ['threads', 'cluster'].find((name) => name in runOptions);
  if (misplaced) {
    throw invalidOption(`startCoordinator has no option '${misplaced}': readers run where mailboxFor puts them.`);
  }
  const answerWithinMs = settingsOf(runOptions).timeoutMs;
  const params = paramsCodec.encode(runOptions.params);
  return runningJobOf(
    launch(job, runOptions, {
      createHost: (runtime) => Promise.resolve(new MailboxHost(runtime, { mailboxFor, params, answerWithinMs })),
    }),
  );
}

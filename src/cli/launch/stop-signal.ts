import { say } from '../output/messages.ts';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** Under npm or npx one Ctrl-C arrives twice: from the terminal, and passed on by the parent. */
const ECHO_WINDOW_MS = 100;

/** Aborts at the first Ctrl-C or SIGTERM. The second is left to the system, which ends even a process that is stuck. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  const leaveToSystem = (): void => {
    for (const name of SIGNALS) process.removeAllListeners(name);
    say('Stopping after a last checkpoint. Press Ctrl-C again to end at once; nothing committed is lost.');
  };
  const stop = (): void => {
    if (!controller.signal.aborted) setTimeout(leaveToSystem, ECHO_WINDOW_MS).unref();
    controller.abort();
  };
  for (const name of SIGNALS) process.on(name, stop);
  return controller.signal;
}

import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { RunningJob } from '../../../actors/contracts/running-job.ts';
import { say } from '../output/messages.ts';

export interface InspectorFlags {
  readonly ui?: number | true;
  readonly uiHost?: string;
  readonly uiAllowedHosts?: string[];
  readonly faults?: true;
}

/** Serves the job's page, and gives a way to close it. If the page cannot be served, the job is stopped. */
export type ShowPage = (running: RunningJob) => Promise<() => Promise<void>>;

/** Loads the inspector ahead of the job, so that it misses none of the mail. */
export async function pageFor({
  ui,
  uiHost: host,
  uiAllowedHosts: allowedHosts,
  faults,
}: InspectorFlags): Promise<ShowPage | undefined> {
  if (ui === undefined) {
    const idle = faults ? '--faults' : host ? '--ui-host' : allowedHosts && '--ui-allowed-hosts';
    if (idle) throw invalidOption(`${idle} needs --ui.`);
    return undefined;
  }
  const { serveInspector } = await import('../../inspector/server/serve-inspector.ts');
  const options = {
    port: ui === true ? undefined : ui,
    host,
    allowedHosts,
    faults,
    token: process.env.HEADWATER_UI_TOKEN || undefined,
  };
  return async (running) => {
    // A failure meanwhile is reported once the page is up.
    running.done.catch(() => undefined);
    try {
      const inspector = await serveInspector(running, options);
      // A token that was given is a lasting secret, and stays out of the log.
      const { origin } = new URL(inspector.url);
      say(`Inspector: ${options.token ? `${origin}, with the token in HEADWATER_UI_TOKEN` : inspector.url}`);
      return () => inspector.close();
    } catch (error) {
      await running.stop().catch(() => undefined);
      throw error;
    }
  };
}

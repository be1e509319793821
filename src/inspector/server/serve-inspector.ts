import { invalidOption, messageOf } from '../../../actors/contracts/errors.ts';
import type { JobWindow } from '../../../actors/contracts/job-window.ts';
import { checkOptionNames } from '../../../actors/contracts/options.ts';
import type { RunningJob } from '../../../actors/contracts/running-job.ts';
import { windowOf } from '../job-access.ts';
import { LiveJob } from '../recording/live-job.ts';
import { hasMeterProvider, type MetricsReport, reportToOpenTelemetry } from '../monitoring/open-telemetry.ts';
import { PROMETHEUS_TYPE, prometheusText } from '../monitoring/prometheus.ts';
import { Refusal } from './gate.ts';
import { type AddressOptions, checkAddress, listen, type Listener } from './listening.ts';
import { pageRoutes } from './page-routes.ts';
import { json, type Route } from './routes.ts';
import { Viewers } from './viewers.ts';
import { statusSource } from '../status-source.ts';

export interface InspectorOptions extends AddressOptions {
  /** Adds buttons that kill a reader or an enumerator. Default: false. */
  readonly faults?: boolean | undefined;
}

export interface Inspector extends AsyncDisposable {
  /** Of the page. It holds the token, so treat it as a secret. */
  readonly url: string;
  /** Sends open pages a last frame, and frees the port. The job goes on. */
  close(): Promise<void>;
}

function monitoringRoutes(running: RunningJob, window: JobWindow): [string, Route][] {
  const currentStatus = statusSource(running);
  const health: Route = () => {
    const { state, checkpoints, restarts } = currentStatus();
    const healthy = state !== 'failed';
    return json({ healthy, state, checkpoints, restarts }, healthy ? 200 : 503);
  };
  return [
    ['GET /metrics', () => ({ type: PROMETHEUS_TYPE, body: prometheusText(currentStatus(), window.name) })],
    ['GET /health', health],
  ];
}

function actionRoutes(running: RunningJob, window: JobWindow, live: LiveJob, faults: boolean): [string, Route][] {
  const checkpoint: Route = async () => {
    const { id } = await running.checkpoint().catch((error: unknown) => {
      throw new Refusal(409, `The job has failed: ${messageOf(error)}`);
    });
    live.acted();
    return json({ id });
  };
  const killing = (what: string, kill: (source: string, query: URLSearchParams) => boolean): Route => {
    return ({ query }) => {
      if (!faults) throw new Refusal(403, 'Faults are switched off. Start with --faults, or with faults: true.');
      if (!kill(query.get('source') ?? '', query))
        throw new Refusal(409, `There is no such ${what}, or it is down already.`);
      live.acted();
      return json({ killed: true });
    };
  };
  const killReader = killing('reader', (source, query) => {
    const subtask = query.get('subtask') ?? '';
    return /^\d{1,9}$/.test(subtask) && window.failReader(source, Number(subtask));
  });
  return [
    ['POST /checkpoint', checkpoint],
    ['POST /kill-reader', killReader],
    ['POST /kill-enumerator', killing('enumerator', (source) => window.failEnumerator(source))],
  ];
}

async function reportIfWanted(running: RunningJob): Promise<MetricsReport | undefined> {
  if (!hasMeterProvider()) return undefined;
  return reportToOpenTelemetry(running).catch((error: unknown) => {
    // An agent that is preloaded from elsewhere registers a provider, though the application has no API to import.
    if ((error as { code?: string }).code === 'CLIENT_MISSING') return undefined;
    throw error;
  });
}

/** Serves a job's live page, `/metrics` and `/health` until it is closed, also after the job has ended. */
export async function serveInspector(running: RunningJob, options: InspectorOptions = {}): Promise<Inspector> {
  const window = windowOf('serveInspector', running);
  checkOptionNames('serveInspector', options, ['port', 'host', 'token', 'allowedHosts', 'faults']);
  checkAddress(options);
  const { faults = false } = options;
  if (typeof faults !== 'boolean') throw invalidOption('faults must be true or false.');

  // Before the first await, so that a job that has just started is seen from its first mail.
  const viewers = new Viewers();
  const live: LiveJob = new LiveJob(running, window, () => viewers.update(live));
  const frames: Route = ({ response, query }) => {
    live.lookNow();
    return void viewers.add(response, query.get('find') ?? '', live);
  };
  let report: MetricsReport | undefined;
  let listener: Listener | undefined;
  const release = async (): Promise<void> => {
    await live.close();
    viewers.close(live);
    report?.close();
    await listener?.close();
  };
  try {
    report = await reportIfWanted(running);
    const routes = new Map<string, Route>([
      ...(await pageRoutes(({ token }) => ({ mode: 'live', mayAct: token !== undefined, faults }))),
      ['GET /frames', frames],
      ...monitoringRoutes(running, window),
      ...actionRoutes(running, window, live, faults),
    ]);
    listener = await listen(routes, options);
  } catch (error) {
    await release();
    throw error;
  }
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= release());
  return { url: listener.url, close, [Symbol.asyncDispose]: close };
}

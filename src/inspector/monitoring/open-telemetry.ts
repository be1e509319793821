import type { BatchObservableResult, Meter } from '@opentelemetry/api';
import type { RunningJob } from '../../../actors/contracts/running-job.ts';
import { loadPeer } from '../../clients/optional-peer.ts';
import { windowOf } from '../job-access.ts';
import { statusSource } from '../status-source.ts';
import { FIGURES, valuesOf } from './figures.ts';

export interface MetricsReport extends Disposable {
  /** Takes the job's figures out of later collections. */
  close(): void;
}

/** A job is reported once, however many ask for it: twice would double its counters. */
const reports = new WeakMap<RunningJob, { users: number; readonly stop: () => void }>();
let unnamedJobs = 0;

function register(meter: Meter, running: RunningJob, jobName: string): () => void {
  const currentStatus = statusSource(running);
  const instruments = FIGURES.map(({ name, kind, unit, description }) =>
    kind === 'counter'
      ? meter.createObservableCounter(name, { unit, description })
      : meter.createObservableGauge(name, { unit, description }),
  );
  const observe = (result: BatchObservableResult): void => {
    const status = currentStatus();
    FIGURES.forEach((figure, i) => {
      for (const [labels, value] of valuesOf(figure, status, jobName)) result.observe(instruments[i]!, value, labels);
    });
  };
  meter.addBatchObservableCallback(observe, instruments);
  return () => meter.removeBatchObservableCallback(observe, instruments);
}

/** Reports a job's figures to OpenTelemetry's global meter provider, which must be set before. It opens no port. */
export async function reportToOpenTelemetry(running: RunningJob): Promise<MetricsReport> {
  const { name } = windowOf('reportToOpenTelemetry', running);
  const api = await loadPeer('reportToOpenTelemetry', '@opentelemetry/api', () => import('@opentelemetry/api'));
  const report = reports.get(running) ?? {
    users: 0,
    // Jobs that share a process share its instruments, and only this tells them apart.
    stop: register(api.metrics.getMeter('headwater'), running, name ?? `unnamed-${++unnamedJobs}`),
  };
  reports.set(running, report);
  report.users++;
  let isOpen = true;
  const close = (): void => {
    if (isOpen && --report.users === 0) {
      report.stop();
      reports.delete(running);
    }
    isOpen = false;
  };
  return { close, [Symbol.dispose]: close };
}

/** An application that has OpenTelemetry has registered it here, so no other pays for loading it. */
export function hasMeterProvider(): boolean {
  const globals = globalThis as Record<symbol, { metrics?: unknown } | undefined>;
  return globals[Symbol.for('opentelemetry.js.api.1')]?.metrics !== undefined;
}

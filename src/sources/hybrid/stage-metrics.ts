import type { Metrics } from '../../../actors/contracts/metrics.ts';

/** Counters carry on, but the gauges of a source that has ended would measure something that is closed. */
export function stageMetrics(outer: Metrics, ended: AbortSignal): Metrics {
  return {
    counter: (name) => outer.counter(name),
    gauge(name, read) {
      if (!ended.aborted) outer.gauge(name, () => (ended.aborted ? undefined : read()));
    },
  };
}

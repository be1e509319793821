import { readFileSync } from 'node:fs';
import { metrics } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { describe, expect, it, onTestFinished } from 'vitest';
import { FatalError, from, sequence, start } from '../../../dist/src/index.js';
import { reportToOpenTelemetry } from '../../../dist/src/inspector/index.js';
import { FIGURES } from '../../../src/inspector/monitoring/figures.ts';
import { prometheusName, prometheusText } from '../../../src/inspector/monitoring/prometheus.ts';
import { until } from '../../support/until.ts';
import { halfwayJob, inspected, PATIENTLY } from './inspected-job.ts';

const AWKWARD = 'a"} 1\nforged{b="\\';
const LABEL = /(\w+)="((?:[^"\\\n]|\\["\\n])*)"/g;
const SAMPLE = new RegExp(`^(\\w+)(?:\\{(${LABEL.source}(?:,${LABEL.source})*)\\})? (?<value>-?[\\d.e+-]+)$`);

/** Throws at a line that the text format does not allow. */
function parse(text) {
  const lines = text.split('\n').slice(0, -1);
  return lines
    .filter((line) => !/^# (HELP|TYPE) headwater_\w+ \S/.test(line))
    .map((line) => {
      const match = SAMPLE.exec(line);
      const pairs = [...(match[2] ?? '').matchAll(LABEL)].map(([, name, value]) => [name, JSON.parse(`"${value}"`)]);
      return { name: match[1], labels: Object.fromEntries(pairs), value: Number(match.groups.value) };
    });
}

async function timedJob(options) {
  const job = halfwayJob([AWKWARD, 'b'], { mode: 'streaming', stream: { watermarks: {} }, ...options });
  await until(() => job.running.status().read === 10);
  await job.running.checkpoint();
  return job;
}

describe('/metrics', () => {
  it("gives the job's figures in base units, and a split's id as text", async () => {
    const { running } = await timedJob();
    const { headers, body } = await (await inspected(running)).get('/metrics');
    const samples = parse(body);
    const valuesOf = (name, labels = {}) =>
      samples
        .filter(
          (s) => s.name === `headwater_${name}` && Object.keys(labels).every((key) => s.labels[key] === labels[key]),
        )
        .map(({ value }) => value);
    const { lastCheckpoint, watermark } = running.status();
    expect(headers['content-type']).toBe('text/plain; version=0.0.4; charset=utf-8');
    expect(valuesOf('records_written_total', { job_name: 'nightly' })).toEqual([10]);
    expect(valuesOf('checkpoints_total')).toEqual([1]);
    expect(valuesOf('checkpoint_duration_seconds')).toEqual([lastCheckpoint.durationMs / 1000]);
    expect(valuesOf('checkpoint_size_bytes')).toEqual([lastCheckpoint.bytes]);
    expect(valuesOf('watermark_seconds')).toEqual([watermark / 1000]);
    expect(valuesOf('split_watermark_seconds', { source: 'orders', split: AWKWARD })).toEqual([watermark / 1000]);
    expect(valuesOf('job_state')).toEqual([0, 1, 0, 0, 0, 0, 0]);
    expect(valuesOf('reader_splits')).toEqual([1, 1]);
    expect(valuesOf('source_pending_records')).toEqual([]);
    expect(new Set(samples.map(({ name, labels }) => name + JSON.stringify(labels))).size).toBe(samples.length);
  });

  it('has no counter that falls when a failure takes records back', async () => {
    const { running } = halfwayJob(['a', 'b'], { downMs: 600_000 });
    const { get, post } = await inspected(running, { faults: true });
    const scrape = async () => parse((await get('/metrics')).body);
    const uncommitted = async () => (await scrape()).find(({ name }) => name.endsWith('uncommitted')).value;
    await expect.poll(uncommitted, PATIENTLY).toBe(10);
    const before = (await scrape()).filter(({ name }) => name.endsWith('_total'));
    await post('/kill-reader?source=orders&subtask=0');
    await expect.poll(uncommitted, PATIENTLY).toBe(5);
    const after = (await scrape()).filter(({ name }) => name.endsWith('_total'));
    const changes = after.flatMap(({ name, value }, i) =>
      value === before[i].value ? [] : [[name, value - before[i].value]],
    );
    expect(changes).toEqual([
      ['headwater_restarts_total', 1],
      ['headwater_reader_restarts_total', 1],
    ]);
  });

  it('has series for the hundred splits that are furthest behind, and no more', () => {
    const splits = Array.from({ length: 5000 }, (_, i) => ({ id: `s${i}`, watermark: 1000 * (5000 - i) }));
    const status = { committed: {}, sources: [{ name: 's', metrics: {}, readers: [{ subtaskId: 0, splits }] }] };
    const values = parse(prometheusText(status, null))
      .filter(({ labels }) => labels.split)
      .map(({ value }) => value);
    expect(values).toEqual(Array.from({ length: 100 }, (_, i) => i + 1));
  });

  it('is described in full by its page', () => {
    const page = readFileSync(new URL('../../../docs/monitoring.md', import.meta.url), 'utf8');
    const listed = [...page.matchAll(/^\| `(\w+)` +\| `([\w.]+)`/gm)].map(([, name, dotted]) => [
      `headwater_${name}`,
      `headwater.${dotted}`,
    ]);
    expect(listed).toEqual(FIGURES.map((figure) => [prometheusName(figure), figure.name]));
  });
});

it('/health is 200 until the job has failed', async () => {
  let fail;
  const failure = new Promise((_, reject) => (fail = reject));
  const running = start(from(sequence(1, 9)).forEachBatch(() => failure));
  const { get } = await inspected(running);
  const health = () => get('/health').then(({ status, body }) => ({ status, ...JSON.parse(body) }));
  await expect.poll(health, PATIENTLY).toMatchObject({ status: 200, healthy: true, state: 'running' });
  failure.catch(() => undefined);
  fail(new FatalError('beyond help'));
  await running.done.catch(() => undefined);
  await expect.poll(health, PATIENTLY).toMatchObject({ status: 503, healthy: false, state: 'failed' });
});

describe('OpenTelemetry', () => {
  function collector() {
    class OnDemand extends MetricReader {
      async onForceFlush() {}
      async onShutdown() {}
    }
    // Deltas, since a cumulative reader repeats a series that is no longer observed.
    const reader = new OnDemand({ aggregationTemporalitySelector: () => 0 });
    metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
    onTestFinished(() => metrics.disable());
    return async () => {
      const { resourceMetrics, errors } = await reader.collect();
      expect(errors).toEqual([]);
      return resourceMetrics.scopeMetrics
        .flatMap((scope) => scope.metrics)
        .flatMap(({ descriptor, dataPoints }) => {
          const name = prometheusName(FIGURES.find((figure) => figure.name === descriptor.name));
          return dataPoints.map(({ attributes, value }) => ({ name, labels: attributes, value }));
        });
    };
  }

  it('gets the same figures as /metrics, once however often it is asked, and until the last report is closed', async () => {
    const collect = collector();
    const { running } = await timedJob();
    await running.stop();
    const { get, close } = await inspected(running);
    const steady = (samples) => samples.filter(({ name }) => !/idle|watermark_lag/.test(name));
    expect(steady(await collect())).toEqual(steady(parse((await get('/metrics')).body)));

    const report = await reportToOpenTelemetry(running);
    const readCounts = async () => (await collect()).filter(({ name }) => name.endsWith('records_read_total'));
    expect(await readCounts()).toMatchObject([{ value: 0 }]);
    report.close();
    report.close();
    expect(await readCounts()).toHaveLength(1);
    await close();
    expect(await collect()).toEqual([]);
  });

  it('tells jobs with no name apart', async () => {
    const collect = collector();
    for (const last of [3, 5]) {
      const running = start(from(sequence(1, last)).forEachBatch(() => undefined));
      await reportToOpenTelemetry(running);
      await running.done;
    }
    const counts = (await collect()).filter(({ name }) => name.endsWith('records_read_total'));
    expect(counts.map(({ value }) => value).sort()).toEqual([3, 5]);
  });
});

// From dist/, where the page's scripts are.
import { from, sequence, start } from '../../../dist/src/index.js';
import { serveInspector } from '../../../dist/src/inspector/index.js';
import { FIGURES, valuesOf } from '../../../src/inspector/monitoring/figures.ts';
import { prometheusName } from '../../../src/inspector/monitoring/prometheus.ts';
import { keysOf } from './commands.ts';

/** The other routes serve the page, and change with it. */
const DOCUMENTED_ROUTES = ['/', '/health', '/metrics'];

/** Has every figure, so that each metric shows its labels. */
const FULL_STATUS = {
  state: 'running',
  committed: {},
  sources: [{ name: 's', metrics: { own: 1 }, readers: [{ subtaskId: 0, splits: [{ id: 'a', watermark: 1 }] }] }],
};

export async function routes() {
  const running = start(from(sequence(1, 1e9), { rateLimit: { perSecond: 1 } }).forEachBatch(() => {}));
  const inspector = await serveInspector(running, { port: 0 });
  try {
    const lines = [];
    for (const path of DOCUMENTED_ROUTES) {
      const response = await fetch(new URL(path, inspector.url));
      const [type, body] = [response.headers.get('content-type').split(';')[0], await response.text()];
      if (!response.ok) throw new Error(`GET ${path} gave ${response.status}: ${body}`);
      lines.push(`GET ${path}: ${type}`);
      if (type === 'application/json') lines.push(...keysOf(`GET ${path} `, JSON.parse(body)));
    }
    return lines;
  } finally {
    await inspector.close();
    await running.stop();
  }
}

export function metrics() {
  const labelsWith = (jobName) => Object.keys(valuesOf(FIGURES[0], FULL_STATUS, jobName)[0][0]);
  const ofEvery = labelsWith('named').filter((label) => !labelsWith(null).includes(label));
  const ofEach = FIGURES.flatMap((figure) => {
    const name = prometheusName(figure);
    const labels = figure.points(FULL_STATUS).flatMap(([labels]) => Object.keys(labels));
    return [`${name}: ${figure.kind}, in OpenTelemetry ${figure.name}`, ...labels.map((label) => `${name}{${label}}`)];
  });
  return [...ofEach, ...ofEvery.map((label) => `every metric of a job with a name{${label}}`)];
}

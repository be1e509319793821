import type { JobStatus } from '../../../actors/contracts/job-status.ts';
import { type Figure, FIGURES, type Labels, valuesOf } from './figures.ts';

export const PROMETHEUS_TYPE = 'text/plain; version=0.0.4';

const UNIT_SUFFIXES = { s: '_seconds', By: '_bytes' };

/** The name that OpenTelemetry's own Prometheus export would give it. */
export function prometheusName({ name, unit, kind }: Figure): string {
  return name.replaceAll('.', '_') + (unit ? UNIT_SUFFIXES[unit] : '') + (kind === 'counter' ? '_total' : '');
}

function labelText(labels: Labels): string {
  const escape = (value: string): string => value.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');
  const pairs = Object.entries(labels).map(([name, value]) => `${name}="${escape(value)}"`);
  return pairs.length > 0 ? `{${pairs.join(',')}}` : '';
}

export function prometheusText(status: JobStatus, jobName: string | null): string {
  return FIGURES.map((figure) => {
    const name = prometheusName(figure);
    const lines = valuesOf(figure, status, jobName).map(([labels, value]) => `${name}${labelText(labels)} ${value}\n`);
    if (lines.length === 0) return '';
    return `# HELP ${name} ${figure.description}\n# TYPE ${name} ${figure.kind}\n${lines.join('')}`;
  }).join('');
}

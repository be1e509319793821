import type { Sample } from '../frame.ts';
import { type Attributes, type Child, h, type View } from './dom.ts';
import { hasEnded, type Model, type Page } from './model.ts';
import { bar, statePill } from './parts.ts';
import { act } from './server-link.ts';
import { compact, counted, duration, eventTime, percentage, size, whole } from './wording.ts';

const LINK_WORDS = {
  connecting: 'Connecting…',
  open: '',
  quiet: 'The job is busy or holds many splits, so updates are slow.',
  lost: 'No connection. This is the last that was seen.',
  closed: 'The inspector has closed. This is the last that was seen.',
};
const SAMPLES_IN_THE_RATE = 4;

const LOGO = h(
  'svg.logo',
  { viewBox: '0 0 32 32', 'aria-hidden': 'true' },
  h('rect', { width: 32, height: 32, rx: 8 }),
  h('path', { d: 'M6 9c9 0 7 7 14 7M6 23c9 0 7-7 14-7M6 16h20' }),
);

/** For a button that does something to the job. */
export function acting({ setup, link, model }: Page, isPossible = true): Attributes {
  if (setup.mode === 'live' && !setup.mayAct) return { disabled: true, title: 'Open the URL that holds the token.' };
  return { disabled: !isPossible || !['open', 'quiet'].includes(link) || !model || hasEnded(model.job) };
}

export function header(page: Page): View {
  const { setup, model, link, notice } = page;
  const job = model?.job;
  const onclick = (): void => act<{ id: number }>(page, 'checkpoint', {}, ({ id }) => `Checkpoint ${id} is committed.`);
  const standing = setup.mode === 'live' && !setup.mayAct ? 'Read only: this URL has no token.' : '';
  return h(
    'header',
    {},
    LOGO,
    h('span.brand', {}, 'Headwater'),
    h('h1', {}, setup.mode === 'replay' ? `simulation, seed ${setup.seed}` : (job?.name ?? 'unnamed job')),
    job && h('span', { id: 'job-state' }, statePill(job.state)),
    job && job.shareDone !== null && h('span.progress', {}, bar(job.shareDone), percentage(job.shareDone)),
    h('span.notice', { role: 'status' }, (link !== 'closed' && notice) || LINK_WORDS[link] || standing),
    setup.mode === 'live' && h('button.primary', { ...acting(page), onclick }, 'Take a checkpoint'),
  );
}

/** Records a second between two samples. A failure takes records back, which is no throughput. */
export function rateBetween(before: Sample, after: Sample): number {
  return after.atMs > before.atMs ? (1000 * Math.max(0, after.read - before.read)) / (after.atMs - before.atMs) : 0;
}

function figure(name: string, value: string, detail: Child, tone?: string | false): View {
  const parts = [h('dt', {}, name), h('dd.value', { class: tone }, value), h('dd.detail', {}, detail)];
  return h('div', { key: name, 'data-figure': name }, parts);
}

export function figures({ setup }: Page, { job, samples, checkpoints, problems }: Model): View {
  const recent = samples.slice(-SAMPLES_IN_THE_RATE);
  const rates = recent.slice(1).map((sample, i) => rateBetween(recent[i]!, sample));
  const rate = hasEnded(job) ? 0 : rates.reduce((sum, each) => sum + each / rates.length, 0);
  const last = checkpoints.findLast(({ durationMs }) => durationMs !== null);
  // While splits wait for a reader the job has no watermark, though those being read do.
  const shownMs = job.watermark ?? samples.at(-1)?.watermarks[0]?.[3];
  const watermark = shownMs === undefined ? undefined : eventTime(shownMs);
  const late = job.lateRecords > 0 && `${whole(job.lateRecords)} late`;
  const errors = problems.reduce((sum, { severity, times }) => sum + (severity === 'error' ? times : 0), 0);
  const errorLink = errors > 0 ? h('a', { href: '#problems' }, counted(errors, 'error')) : 'no errors';
  const bad = job.badRecords > 0 ? `, ${whole(job.badRecords)} bad` : '';
  return h(
    'dl.figures',
    {},
    figure('Read', whole(job.read), `${whole(job.written)} written${bad}`),
    figure('Committed', whole(job.committed), `${whole(job.read - job.committed)} not yet`),
    setup.mode === 'live' && figure('Throughput', compact(Math.round(rate)), 'records a second'),
    figure(
      'Checkpoints',
      whole(job.checkpoints),
      last ? `last ${duration(last.durationMs!)}, ${size(last.bytes!)}` : 'none yet',
    ),
    figure('Restarts', whole(job.restarts), errorLink, job.restarts > 0 && 'warn'),
    figure(
      watermark && job.watermark === null ? 'Slowest split' : 'Watermark',
      watermark?.time ?? '–',
      [watermark?.day && `${watermark.day} UTC`, late].filter(Boolean).join(', ') ||
        (watermark ? 'event time' : 'none'),
    ),
  );
}

import type { Setup } from '../frame.ts';
import { actorRowsOf } from './actor-rows.ts';
import { actorsPanel } from './actors.ts';
import { type Child, drawingOn, h } from './dom.ts';
import { figures, header } from './header.ts';
import { membersPanel, problemsPanel } from './lists.ts';
import type { Model, Page } from './model.ts';
import { empty } from './parts.ts';
import { checkpointsPanel, recordsPanel, throughputPanel, watermarksPanel } from './plots.ts';
import { sequencePanel } from './sequence.ts';
import { followJob, loadStep, request } from './server-link.ts';
import { splitsPanel } from './splits.ts';
import { goTo, stepper, trialPanel } from './stepper.ts';

const PLAYED_STEP_MS = 450;
const STEP_KEYS: Partial<Record<string, number>> = { ArrowLeft: -1, ArrowRight: 1 };

const draw = drawingOn(document.body);

function panels(page: Page, model: Model): Child {
  const { setup } = page;
  const actors = actorRowsOf(model.job);
  const failure = model.job.state === 'failed' && model.problems.findLast(({ severity }) => severity === 'error');
  return [
    setup.mode === 'replay' && [trialPanel(setup), stepper(page, setup)],
    failure && h('p.failure', { role: 'alert' }, h('b', {}, 'The job has failed. '), failure.message),
    figures(page, model),
    membersPanel(model.job.members),
    h('div.pair', {}, splitsPanel(page, model, actors), sequencePanel(page, model)),
    h(
      'div.trio',
      {},
      (setup.mode === 'live' ? throughputPanel : recordsPanel)(model.samples),
      watermarksPanel(model.samples),
      checkpointsPanel(model.checkpoints),
    ),
    actorsPanel(page, model, actors),
    problemsPanel(model.problems),
  ];
}

function run(setup: Setup, charts: Page['charts']): void {
  let stopListening: (() => void) | undefined;
  let player: number | undefined;
  let page: Page = {
    ...{ setup, charts, model: undefined, link: 'connecting', notice: '', find: '', actorKey: undefined },
    ...{ showsCheckpoints: true, showsAllStates: false, step: 0, isPlaying: false },
    change(fields) {
      const before = page;
      page = { ...page, ...fields };
      if (page.find !== before.find || page.step !== before.step) listen();
      if (setup.mode === 'replay' && 'isPlaying' in fields) {
        clearTimeout(player);
        if (page.isPlaying) player = setTimeout(() => goTo(page, setup, page.step + 1, true), PLAYED_STEP_MS);
      }
      const title = `${page.model?.job.name ?? (setup.mode === 'live' ? 'Job' : 'Simulation')} · Headwater`;
      if (document.title !== title) document.title = title;
      draw(header(page), h('main', {}, page.model && panels(page, page.model)));
    },
  };

  /** A page that is hidden asks nothing of the job. */
  function listen(): void {
    stopListening?.();
    if (setup.mode === 'replay') stopListening = loadStep(page);
    else if (!document.hidden && page.link !== 'closed') stopListening = followJob(page);
  }

  document.addEventListener('visibilitychange', listen);
  addEventListener('resize', () => page.change({}));
  addEventListener('keydown', ({ key, target, altKey, metaKey }) => {
    const by = STEP_KEYS[key];
    if (setup.mode !== 'replay' || !by || altKey || metaKey || target instanceof HTMLInputElement) return;
    goTo(page, setup, page.step + by);
  });
  listen();
  page.change({});
}

try {
  run(...(await Promise.all([request<Setup>('GET', 'setup'), request<Page['charts']>('GET', 'charts')])));
} catch (error) {
  draw(empty(`The inspector cannot be reached: ${(error as Error).message}`));
}

import type { ReplaySetup } from '../frame.ts';
import { h, remembering, type View } from './dom.ts';
import type { Page } from './model.ts';

export function goTo({ change }: Page, { steps }: ReplaySetup, step: number, isPlaying = false): void {
  const last = steps.length - 1;
  change({ step: Math.max(0, Math.min(last, step)), isPlaying: isPlaying && step < last });
}

const faultMarks = remembering(({ steps }: ReplaySetup): View => {
  const marks = steps.flatMap(({ words, isFault }, i) =>
    isFault ? h('i', { style: `left:${(100 * i) / (steps.length - 1)}%`, title: words }) : [],
  );
  return h('div.marks', {}, marks);
});

export function stepper(page: Page, setup: ReplaySetup): View {
  const { step, isPlaying } = page;
  const { steps } = setup;
  const last = steps.length - 1;
  const nextFault = steps.findIndex(({ isFault }, i) => isFault && i > step);
  const button = (text: string, target: number): View => {
    const disabled = target === step || target < 0 || target > last;
    return h('button', { disabled, onclick: () => goTo(page, setup, target) }, text);
  };
  const play = (): void => goTo(page, setup, step === last ? 0 : step, !isPlaying);
  const oninput = (event: InputEvent): void => goTo(page, setup, (event.target as HTMLInputElement).valueAsNumber);
  return h(
    'section.panel',
    { id: 'stepper', 'aria-label': 'Steps' },
    h(
      'div.controls',
      {},
      [button('First', 0), button('Back', step - 1)],
      h('button.primary', { onclick: play }, isPlaying ? 'Pause' : 'Play'),
      [button('Forward', step + 1), button('Next fault', nextFault), button('Last', last)],
      h(
        'div.slider',
        {},
        faultMarks(setup),
        h('input', { type: 'range', max: last, value: step, 'aria-label': 'Step', oninput }),
      ),
      h('span.faint', {}, `step ${step + 1} of ${last + 1}`),
    ),
    h(
      'p.words',
      { class: steps[step]!.isFault && 'bad', 'aria-live': 'polite', title: steps[step]!.words },
      steps[step]!.words,
    ),
  );
}

export function trialPanel({ description, violation }: ReplaySetup): View {
  const verdict = violation === null ? 'This run keeps the guarantee.' : `This run breaks the guarantee: ${violation}`;
  return h('p.trial', {}, h('b', { class: violation !== null && 'bad' }, verdict), ` ${description.join(' ')}`);
}

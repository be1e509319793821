import { type ActorRow, leafOf, leafPathOf, pathsOf } from './actor-rows.ts';
import { h, remembering, type View } from './dom.ts';
import type { Model, Page } from './model.ts';
import { panel } from './parts.ts';
import { descendantsOf, folded } from './statechart-graph.ts';
import { statechart } from './statechart.ts';
import { counted } from './wording.ts';

/** A chart with more states would not fit a screen, and is folded at first. */
const MOST_STATES = 25;

const foldedOnce = remembering(folded);

/** What the page's margins and the list of actors take from the chart. The style sheet has the same breakpoints. */
function chartWidthPx(): number {
  const width = Math.min(document.documentElement.clientWidth, 1600);
  return 40 * Math.floor((width - (width > 900 ? 370 : 50)) / 40);
}

export function actorsPanel(
  { charts, actorKey, showsAllStates, change }: Page,
  { job }: Model,
  rows: readonly ActorRow[],
): View {
  const chosen =
    rows.find(({ key }) => key === actorKey) ?? rows.find(({ machine }) => machine === 'reader') ?? rows[0]!;
  const list = rows.map(({ key, title, depth, state }) =>
    h(
      'button',
      {
        key,
        'aria-pressed': String(key === chosen.key),
        style: `padding-left:${10 + 12 * depth}px`,
        onclick: () => change({ actorKey: key }),
      },
      h('span', {}, title),
      h('code', {}, state ? leafOf(state) : '–'),
    ),
  );
  const lit = chosen.state ? pathsOf(chosen.state).map((path) => path.join('.')) : [];
  const chart = charts[chosen.machine]!;
  const isLarge = descendantsOf(chart).length > MOST_STATES;
  const onchange = (): void => change({ showsAllStates: !showsAllStates });
  return panel(
    'actors',
    'Actors',
    [
      h(
        'code',
        {},
        chosen.address
          ? `${chosen.address} · ${leafPathOf(chosen.state ?? {}).join('.')}`
          : `${chosen.title} is not running`,
      ),
      isLarge && h('label', {}, h('input', { type: 'checkbox', checked: showsAllStates, onchange }), 'all states'),
    ],
    h(
      'div.actors',
      {},
      h(
        'nav',
        { 'aria-label': 'Actors' },
        list,
        job.actorsLeftOut > 0 && h('p.faint', {}, `${counted(job.actorsLeftOut, 'more actor')} not shown`),
      ),
      h(
        'div.sideways',
        { tabindex: 0 },
        statechart(isLarge && !showsAllStates ? foldedOnce(chart) : chart, chartWidthPx(), lit.join(' ')),
      ),
    ),
  );
}

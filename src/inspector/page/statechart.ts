import type { ChartState, ChartTransition } from '../../charts/chart.ts';
import { type Child, h, remembering, type View } from './dom.ts';
import { captionOf } from './statechart-graph.ts';
import { type Box, type Drawing, LABEL_LINE_PX, layOut, type Route, TITLE_PX } from './statechart-layout.ts';

/** Below this the text cannot be read, and the chart scrolls instead. */
const LEAST_SCALE = 0.72;

function describe({ event, guard, actions }: ChartTransition): string {
  return `${event ?? 'always'}${guard ? ` [${guard}]` : ''}${actions.length > 0 ? ` / ${actions.join(', ')}` : ''}`;
}

/** What the diagram has no room for: entry and exit, and the events that a state handles without leaving. */
function detailsOf({ path, entry, exit, transitions }: ChartState): string {
  const hooks = Object.entries({ entry, exit }).flatMap(([when, names]) =>
    names.length > 0 ? `${when} / ${names.join(', ')}` : [],
  );
  return [path.join('.'), ...hooks, ...transitions.filter(({ targets }) => targets.length === 0).map(describe)].join(
    '\n',
  );
}

function edge({ link, path }: Route): View {
  const isCarriedOn = link.transitions.length === 0 && !link.from.startsWith('initial ');
  return h('path.edge', { class: isCarriedOn && 'carried', d: path, 'marker-end': 'url(#arrowhead)' });
}

function label({ link, label: { x, y, width, height } }: Route): Child {
  const lines = link.lines.map((line, i) =>
    h('text', { class: line.startsWith('[') && 'guard', x: x + width / 2, y: y + LABEL_LINE_PX * (i + 0.5) }, line),
  );
  const title = h('title', {}, link.transitions.map(describe).join('\n'));
  return (
    lines.length > 0 && h('g.label', {}, title, h('rect', { x: x - 1, y, width: width + 2, height, rx: 3 }), lines)
  );
}

function box({ vertex, inner, x, y, width, height }: Box, lit: ReadonlySet<string>): View {
  const transform = `translate(${x.toFixed(1)} ${y.toFixed(1)})`;
  const centred = (text: string): View => h('text', { x: width / 2, y: height / 2 }, text);
  if (vertex.kind !== 'state') {
    return h(
      'g.mark',
      { class: vertex.kind, transform },
      h('rect', { width, height, rx: height / 2 }),
      centred(vertex.text),
    );
  }
  const { state } = vertex;
  const path = state.path.join('.');
  return h(
    'g.state',
    { class: `${inner ? 'nest' : 'leaf'}${lit.has(path) ? ' lit' : ''}`, 'data-state': path, transform },
    h('title', {}, detailsOf(state)),
    h('rect', { width, height, rx: inner ? 10 : 7 }),
    state.kind === 'final' && h('rect.ring', { x: 3, y: 3, width: width - 6, height: height - 6, rx: 4 }),
    inner ? h('text', { x: 11, y: TITLE_PX / 2 + 2 }, state.key) : centred(captionOf(state)),
    inner &&
      h('g', { transform: `translate(${(width - inner.width) / 2} ${height - inner.height})` }, inside(inner, lit)),
  );
}

function inside({ boxes, routes }: Drawing, lit: ReadonlySet<string>): Child {
  return [routes.map(edge), boxes.map((each) => box(each, lit)), routes.map(label)];
}

const ARROWHEAD = h(
  'marker',
  { id: 'arrowhead', viewBox: '0 0 8 8', refX: 7, refY: 4, markerWidth: 7, markerHeight: 7, orient: 'auto' },
  h('path', { d: 'M0 .8 8 4 0 7.2Z' }),
);

/** @param lit The paths of the active states, with spaces between them. */
export const statechart = remembering((chart: ChartState, widthPx: number, lit: string): View => {
  const drawing = layOut(chart, widthPx);
  const { width, height } = drawing;
  const style = `max-width:${width}px;min-width:${LEAST_SCALE * width}px`;
  const attributes = {
    key: chart.id,
    viewBox: `0 0 ${width} ${height}`,
    style,
    role: 'img',
    'aria-label': `Statechart of ${chart.id}`,
  };
  return h('svg.statechart', attributes, ARROWHEAD, inside(drawing, new Set(lit.split(' '))));
});

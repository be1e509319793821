import { type Arrow, arrowsOf, contains, nodeNameOf } from './arrows.ts';
import type { ChartState } from './chart.ts';
import { activitiesOf } from './labels.ts';

const SETTINGS = [
  'graph [compound=true, fontname="Helvetica", fontsize=12, labeljust=l, style=rounded];',
  'node [shape=box, style=rounded, fontname="Helvetica", fontsize=11];',
  'edge [fontname="Helvetica", fontsize=10];',
];

/** One Graphviz graph, with a cluster for each machine and for each state that has children. */
export function toDot(charts: readonly ChartState[]): string {
  const body = charts.flatMap((chart) => [...stateLines(chart), ...arrowsOf(chart).map(arrowLine)]);
  return `${block('digraph headwater', [...SETTINGS, ...body]).join('\n')}\n`;
}

function stateLines(state: ChartState): string[] {
  const name = nodeNameOf(state);
  const lines = [state.key, ...activitiesOf(state)];
  const label = `label="${lines.length > 1 ? lines.map((line) => `${line}\\l`).join('') : state.key}"`;
  if (state.states.length === 0) return [`${name} [${label}${state.kind === 'final' ? ', peripheries=2' : ''}];`];
  const initial = state.states.find(({ id }) => id === state.initial);
  // An edge cannot end at a cluster. It ends at this point within, and is clipped at the border.
  return block(`subgraph cluster_${name}`, [
    `${label};`,
    `${name} [shape=point, style=invis];`,
    ...state.states.flatMap(stateLines),
    ...(initial
      ? [`${name}__initial [shape=point, width=0.12];`, edge(`${name}__initial`, initial, clipAt('lhead', initial))]
      : []),
  ]);
}

function arrowLine({ source, target, triggers }: Arrow): string {
  return edge(nodeNameOf(source), target, [
    `label="${triggers.join('\\n')}"`,
    ...(contains(source, target) ? [] : clipAt('ltail', source)),
    ...(contains(target, source) ? [] : clipAt('lhead', target)),
  ]);
}

function clipAt(end: 'lhead' | 'ltail', state: ChartState): string[] {
  return state.states.length > 0 ? [`${end}=cluster_${nodeNameOf(state)}`] : [];
}

function edge(from: string, to: ChartState, attributes: readonly string[]): string {
  return `${from} -> ${nodeNameOf(to)}${attributes.length > 0 ? ` [${attributes.join(', ')}]` : ''};`;
}

function block(head: string, lines: readonly string[]): string[] {
  return [`${head} {`, ...lines.map((line) => `  ${line}`), '}'];
}

import type { ChartState } from './chart.ts';
import { activitiesOf, anywhereIn, type Arrow, arrowsOf, nodeNameOf } from './drawing.ts';

const SETTINGS = [
  'graph [fontname="Helvetica", fontsize=13, labeljust=l, style=rounded];',
  'node [shape=box, style=rounded, fontname="Helvetica", fontsize=11];',
  'edge [fontname="Helvetica", fontsize=10];',
];

/**
 * One Graphviz graph, with a cluster for each state that has children. An edge that is clipped at a cluster's border
 * leaves its label behind, so edges arrive at the cluster's initial dot, and leave from a box within.
 */
export function toDot(charts: readonly ChartState[]): string {
  const body = charts.flatMap((chart) => [...stateLines(chart), ...arrowsOf(chart).map(arrowLine)]);
  return `${block('digraph headwater', [...SETTINGS, ...body]).join('\n')}\n`;
}

function stateLines(state: ChartState): string[] {
  const name = nodeNameOf(state);
  const activities = activitiesOf(state);
  if (state.states.length === 0) {
    return [`${name} [${labelOf(state.key, activities)}${state.kind === 'final' ? ', peripheries=2' : ''}];`];
  }
  const box = anywhereIn(state);
  const needsBox = activities.length + state.transitions.length > 0;
  const entered = state.states.filter(({ id }) => id === (state.initial ?? id));
  return block(`subgraph cluster_${name}`, [
    `label="${state.key}";`,
    `${name} [shape=point, width=0.12];`,
    ...state.states.flatMap(stateLines),
    ...(needsBox ? [`${box.name} [${labelOf(box.title, activities)}, style="rounded,dashed"];`] : []),
    ...entered.map((child) => `${name} -> ${nodeNameOf(child)};`),
  ]);
}

function labelOf(title: string, activities: readonly string[]): string {
  return `label="${title}\\n${activities.map((line) => `${line}\\l`).join('')}"`;
}

function arrowLine({ source, target, triggers }: Arrow): string {
  const from = source.states.length > 0 ? anywhereIn(source).name : nodeNameOf(source);
  return `${from} -> ${nodeNameOf(target)} [label="${triggers.join('\\n')}"];`;
}

function block(head: string, lines: readonly string[]): string[] {
  return [`${head} {`, ...lines.map((line) => `  ${line}`), '}'];
}

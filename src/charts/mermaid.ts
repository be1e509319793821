import { type Arrow, arrowsOf, contains, nodeNameOf } from './arrows.ts';
import type { ChartState } from './chart.ts';
import { activitiesOf } from './labels.ts';

/** One state diagram. Several machines stand side by side in it. */
export function toMermaid(charts: readonly ChartState[]): string {
  const body = charts.flatMap((chart) => {
    const arrows = arrowsOf(chart);
    // Arrows come last and at the top level, where naming a state does not move it out of its parent.
    return [...(charts.length > 1 ? stateLines : innerLines)(chart, arrows), ...arrows.map(arrowLine)];
  });
  return `${['stateDiagram-v2', ...indented(body)].join('\n')}\n`;
}

function stateLines(state: ChartState, arrows: readonly Arrow[]): string[] {
  const name = nodeNameOf(state);
  if (state.states.length === 0) return boxLines(name, state.key, activitiesOf(state));
  return [`state "${state.key}" as ${name} {`, ...indented(innerLines(state, arrows)), '}'];
}

/** Mermaid has no text in a state with children, nor an arrow from it to one of them: a box within stands for it. */
function innerLines(state: ChartState, arrows: readonly Arrow[]): string[] {
  const activities = activitiesOf(state);
  const needsBox = activities.length > 0 || arrows.some((arrow) => arrow.source === state && leadsInwards(arrow));
  return [
    ...(needsBox ? boxLines(anywhereIn(state), `anywhere in ${state.key}`, activities) : []),
    ...state.states.flatMap((child) => stateLines(child, arrows)),
    ...state.states.filter(({ id }) => id === state.initial).map((child) => `[*] --> ${nodeNameOf(child)}`),
    ...state.states.filter(({ kind }) => kind === 'final').map((child) => `${nodeNameOf(child)} --> [*]`),
  ];
}

function boxLines(name: string, title: string, activities: readonly string[]): string[] {
  return [title, ...activities].map((line) => `${name}: ${line}`);
}

function arrowLine(arrow: Arrow): string {
  const from = leadsInwards(arrow) ? anywhereIn(arrow.source) : nodeNameOf(arrow.source);
  return `${from} --> ${nodeNameOf(arrow.target)}: ${arrow.triggers.join('<br>')}`;
}

function leadsInwards({ source, target }: Arrow): boolean {
  return source.states.length > 0 && contains(source, target);
}

function anywhereIn(state: ChartState): string {
  return `${nodeNameOf(state)}__anywhere`;
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

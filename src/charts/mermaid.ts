import { type ChartState, statesOf } from './chart.ts';
import { activitiesOf, anywhereIn, type Arrow, arrowsOf, nodeNameOf } from './drawing.ts';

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
  if (state.states.length === 0) return boxLines({ name, title: state.key }, activitiesOf(state));
  return [`state "${state.key}" as ${name} {`, ...indented(innerLines(state, arrows)), '}'];
}

function innerLines(state: ChartState, arrows: readonly Arrow[]): string[] {
  const activities = activitiesOf(state);
  // Mermaid has no text in a state with children, nor an arrow from it to one of them.
  const needsBox = activities.length > 0 || arrows.some((arrow) => arrow.source === state && leadsInwards(arrow));
  return [
    // Every region of a parallel state is entered. Mermaid's own `--` allows no arrow out of one.
    ...state.states.filter(({ id }) => id === (state.initial ?? id)).map((child) => `[*] --> ${nodeNameOf(child)}`),
    ...state.states.flatMap((child) => stateLines(child, arrows)),
    ...(needsBox ? boxLines(anywhereIn(state), activities) : []),
    ...state.states.filter(({ kind }) => kind === 'final').map((child) => `${nodeNameOf(child)} --> [*]`),
  ];
}

function boxLines({ name, title }: { name: string; title: string }, activities: readonly string[]): string[] {
  return [title, ...activities].map((line) => `${name}: ${line}`);
}

function arrowLine(arrow: Arrow): string {
  const from = leadsInwards(arrow) ? anywhereIn(arrow.source).name : nodeNameOf(arrow.source);
  return `${from} --> ${nodeNameOf(arrow.target)}: ${arrow.triggers.join('<br>')}`;
}

function leadsInwards({ source, target }: Arrow): boolean {
  return source.states.length > 0 && statesOf(source).includes(target);
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

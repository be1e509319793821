import type { ChartState, ChartTransition } from '../../charts/chart.ts';

/** Within one state: a child, or one of the marks that stand for what is not a child. */
export type Vertex =
  | { readonly kind: 'state'; readonly id: string; readonly state: ChartState }
  | { readonly kind: 'initial' | 'any' | 'exit'; readonly id: string; readonly text: string };

export interface Link {
  readonly from: string;
  readonly to: string;
  /** None where it only carries on, between their ancestors, a transition that is shown deeper down. */
  readonly transitions: ChartTransition[];
  readonly lines: string[];
}

export interface Level {
  readonly vertices: readonly Vertex[];
  readonly links: readonly Link[];
}

export function descendantsOf(state: ChartState): ChartState[] {
  return [state, ...state.states.flatMap(descendantsOf)];
}

/**
 * What is drawn directly within `parent`. Each level is laid out alone, so a transition that leaves it ends at an exit
 * that names its target, and one that the parent itself takes starts from "any".
 */
export function levelOf(parent: ChartState, root: ChartState): Level {
  const vertices = new Map<string, Vertex>(
    parent.states.map((state) => [state.id, { kind: 'state', id: state.id, state }]),
  );
  const childAbove = new Map(
    parent.states.flatMap((child) => descendantsOf(child).map(({ id }) => [id, child.id] as const)),
  );
  const keyOf = (id: string): string => descendantsOf(root).find((state) => state.id === id)!.key;
  const links = new Map<string, Link>();

  const mark = (kind: 'initial' | 'any' | 'exit', text: string, target = ''): string => {
    const id = `${kind} ${target}`;
    vertices.set(id, { kind, id, text });
    return id;
  };
  const link = (from: string, to: string, transition?: ChartTransition, deeperTarget?: string): void => {
    const known = links.get(`${from}>${to}`) ?? { from, to, transitions: [], lines: [] };
    links.set(`${from}>${to}`, known);
    if (!transition) return;
    const { event, guard } = transition;
    known.transitions.push(transition);
    const lines = [event ?? (guard ? null : 'else'), guard && `[${guard}]`, deeperTarget && `→ ${keyOf(deeperTarget)}`];
    for (const line of lines) if (line && !known.lines.includes(line)) known.lines.push(line);
  };

  if (parent.initial) link(mark('initial', ''), parent.initial);
  for (const source of descendantsOf(parent)) {
    for (const transition of source.transitions) {
      for (const target of transition.targets) {
        const [from, to] = [childAbove.get(source.id), childAbove.get(target)];
        const deeperTarget = to === target ? undefined : target;
        if (source === parent) {
          if (to) link(mark('any', 'any'), to, transition, deeperTarget);
        } else if (from !== source.id) {
          if (to && to !== from) link(from!, to);
        } else if (!to) link(from, mark('exit', `→ ${keyOf(target)}`, target), transition);
        else if (to !== from || target === from) link(from, to, transition, deeperTarget);
      }
    }
  }
  return { vertices: [...vertices.values()], links: [...links.values()] };
}

import type { ChartState, ChartTransition } from '../../charts/chart.ts';

/** Within one state: a child, or one of the marks that stand for what is not a child. */
export type Vertex =
  | { readonly kind: 'state'; readonly id: string; readonly state: ChartState }
  | { readonly kind: 'initial' | 'any' | 'exit'; readonly id: string; readonly text: string };

export interface Link {
  readonly from: string;
  readonly to: string;
  /** None where it only carries on, between their ancestors, a transition that is shown deeper down. */
  readonly transitions: readonly ChartTransition[];
  readonly lines: readonly string[];
}

export interface Level {
  readonly vertices: readonly Vertex[];
  readonly links: readonly Link[];
}

export function descendantsOf(state: ChartState): ChartState[] {
  return [state, ...state.states.flatMap(descendantsOf)];
}

/** A state that is folded is marked as having more in it. */
export function captionOf({ key, kind, states }: ChartState): string {
  return kind !== 'atomic' && kind !== 'final' && states.length === 0 ? `${key} …` : key;
}

/** The chart with two levels of states. Each of the second takes over the transitions of those within it. */
export function folded(root: ChartState): ChartState {
  // A region is always active, so folding one would hide all that it has to say.
  const folds = root.states.flatMap(({ kind, states }) =>
    kind === 'parallel' ? states.flatMap((region) => region.states) : states,
  );
  const foldAround = new Map(folds.flatMap((fold) => descendantsOf(fold).map(({ id }) => [id, fold.id] as const)));
  const outwards = (state: ChartState): ChartState => {
    const isFold = folds.includes(state);
    const transitions = (isFold ? descendantsOf(state) : [state]).flatMap(({ id, transitions }) =>
      transitions
        .map((each) => ({ ...each, targets: each.targets.map((target) => foldAround.get(target) ?? target) }))
        .filter(({ targets }) => id === state.id || targets.some((target) => target !== state.id)),
    );
    return { ...state, transitions, states: isFold ? [] : state.states.map(outwards) };
  };
  return outwards(root);
}

/** Each event, and under it the guards of which one must hold. If one of its transitions has none, none need. */
function linesFor(transitions: readonly ChartTransition[], deeper: (target: string) => string[]): string[] {
  return [...new Set(transitions.map(({ event }) => event))].flatMap((event) => {
    const alike = transitions.filter((each) => each.event === event);
    const guards = alike.every(({ guard }) => guard) ? alike.map(({ guard }) => `[${guard}]`) : [];
    const heading = event ?? (guards.length > 0 ? [] : 'else');
    return [...new Set([heading, guards, alike.flatMap(({ targets }) => targets.flatMap(deeper))].flat())];
  });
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
  const links = new Map<string, { from: string; to: string; transitions: ChartTransition[] }>();

  const mark = (kind: 'initial' | 'any' | 'exit', text: string, place = ''): string => {
    const id = `${kind} ${place}`;
    vertices.set(id, { kind, id, text });
    return id;
  };
  const link = (from: string, to: string, transition?: ChartTransition): void => {
    const known = links.get(`${from}>${to}`) ?? { from, to, transitions: [] };
    links.set(`${from}>${to}`, known);
    if (transition) known.transitions.push(transition);
  };

  // Every region of a parallel state is entered.
  for (const { id } of parent.states) if (id === (parent.initial ?? id)) link(mark('initial', ''), id);
  for (const source of descendantsOf(parent)) {
    for (const transition of source.transitions) {
      for (const target of transition.targets) {
        const [from, to] = [childAbove.get(source.id), childAbove.get(target)];

        if (source === parent) {
          if (to) link(mark('any', 'any'), to, transition);
        } else if (from !== source.id) {
          if (to && to !== from) link(from!, to);
        } else if (!to) link(from, mark('exit', `→ ${keyOf(target)}`, `${from} ${target}`), transition);
        else if (to !== from || target === from) link(from, to, transition);
      }
    }
  }
  const labelled = [...links.values()].map((each) => {
    const deeper = (id: string): string[] => (id !== each.to && childAbove.has(id) ? [`→ ${keyOf(id)}`] : []);
    return { ...each, lines: linesFor(each.transitions, deeper) };
  });
  return { vertices: [...vertices.values()], links: labelled };
}

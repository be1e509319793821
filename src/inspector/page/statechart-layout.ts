import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel, type Point } from '@dagrejs/dagre';
import type { ChartState } from '../../charts/chart.ts';
import { captionOf, type Level, levelOf, type Link, type Vertex } from './statechart-graph.ts';
import { pathsFor, type Rectangle } from './statechart-routes.ts';

// The chart's text is monospaced, so it is measured by counting.
const NAME_CHARACTER_PX = 7.3;
const LABEL_CHARACTER_PX = 6.1;
export const LABEL_LINE_PX = 12;
export const TITLE_PX = 24;
const PADDING_PX = 12;
/** A chart should fit a screen beside the rest. */
const WANTED_HEIGHT_PX = 520;
/** A state is arranged once for each of these limits on the width of its children. */
const CHILD_WIDTHS_PX = [0, 560, 800, 1250];

type Size = Omit<Rectangle, keyof Point>;

export interface Box extends Rectangle {
  readonly vertex: Vertex;
  readonly inner: Drawing | undefined;
}

export interface Route {
  readonly link: Link;
  /** SVG path data. */
  readonly path: string;
  readonly label: Rectangle;
}

/** A state's inside. Coordinates are of top left corners, from the drawing's own. */
export interface Drawing extends Size {
  readonly boxes: readonly Box[];
  readonly routes: readonly Route[];
}

function sizeOf(vertex: Vertex, inner: Drawing | undefined): Size {
  if (vertex.kind === 'initial') return { width: 9, height: 9 };
  if (vertex.kind !== 'state') return { width: LABEL_CHARACTER_PX * vertex.text.length + 14, height: 18 };
  const nameWidth = NAME_CHARACTER_PX * captionOf(vertex.state).length + 22;
  if (!inner) return { width: nameWidth, height: 28 };
  return { width: Math.max(nameWidth, inner.width), height: inner.height + TITLE_PX - PADDING_PX / 2 };
}

function arrange({ vertices, links }: Level, inners: ReadonlyMap<string, Drawing>, rankdir: 'LR' | 'TB'): Drawing {
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>();
  graph.setGraph({
    rankdir,
    nodesep: 14,
    edgesep: 10,
    ranksep: rankdir === 'LR' ? 40 : 32,
    marginx: PADDING_PX,
    marginy: PADDING_PX,
  });
  for (const vertex of vertices) graph.setNode(vertex.id, { ...sizeOf(vertex, inners.get(vertex.id)) });
  for (const { from, to, lines } of links) {
    const width = LABEL_CHARACTER_PX * Math.max(0, ...lines.map((line) => line.length));
    graph.setEdge(from, to, { width, height: LABEL_LINE_PX * lines.length, labelpos: 'c' });
  }
  layout(graph);
  const corner = ({ x = 0, y = 0, width = 0, height = 0 }: Partial<Rectangle>): Rectangle => {
    return { x: x - width / 2, y: y - height / 2, width, height };
  };
  const boxes = vertices.map((vertex) => ({ ...corner(graph.node(vertex.id)), vertex, inner: inners.get(vertex.id) }));
  const boxOf = (id: string): Box => boxes.find(({ vertex }) => vertex.id === id)!;
  const edges = links.map(({ from, to }) => graph.edge(from, to));
  const courses = links.map(({ from, to }, i) => {
    const points = edges[i]!.points!;
    return { from: boxOf(from), to: boxOf(to), through: from === to ? points : points.slice(1, -1) };
  });
  const paths = pathsFor(courses, [...boxes, ...edges.map(corner)], rankdir === 'TB');
  const routes = links.map((link, i) => ({ link, path: paths[i]!, label: corner(edges[i]!) }));
  // The library's own size leaves out the bends of edges that have no label.
  const bends = courses.flatMap(({ through }) => through);
  const width = Math.max(graph.graph().width!, ...bends.map(({ x }) => x + PADDING_PX));
  const height = Math.max(graph.graph().height!, ...bends.map(({ y }) => y + PADDING_PX));
  return { width, height, boxes, routes };
}

/** The ways to draw a state's inside that no other beats in both width and height, widest first. */
function choicesFor(state: ChartState, root: ChartState): Drawing[] {
  const level = levelOf(state, root);
  const nested = state.states.filter(({ states }) => states.length > 0);
  const choices = nested.map((child) => choicesFor(child, root));
  const drawings = (nested.length > 0 ? CHILD_WIDTHS_PX : [0]).flatMap((mostPx) => {
    const widest = choices.map((ofChild) => ofChild.find(({ width }) => width <= mostPx) ?? ofChild.at(-1)!);
    const inners = new Map(nested.map(({ id }, i) => [id, widest[i]!]));
    return [arrange(level, inners, 'LR'), arrange(level, inners, 'TB')];
  });
  return drawings
    .filter((one) => !drawings.some((other) => other.width < one.width && other.height <= one.height))
    .sort((a, b) => b.width - a.width);
}

const choicesByChart = new WeakMap<ChartState, Drawing[]>();

/** The arrangement that needs the least shrinking. Too tall is better than too wide, since a page scrolls down. */
export function layOut(chart: ChartState, widthPx: number): Drawing {
  if (!choicesByChart.has(chart)) choicesByChart.set(chart, choicesFor(chart, chart));
  const misfit = ({ width, height }: Drawing): number =>
    Math.max(1, width / widthPx) ** 2 * Math.max(1, height / WANTED_HEIGHT_PX);
  return choicesByChart.get(chart)!.reduce((best, other) => (misfit(other) < misfit(best) ? other : best));
}

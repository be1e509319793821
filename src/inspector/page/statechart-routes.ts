import type { Point } from '@dagrejs/dagre';

const PORT_INSET_PX = 9;
const PORT_SPACING_PX = 12;

export interface Rectangle extends Point {
  readonly width: number;
  readonly height: number;
}

export interface Course {
  readonly from: Rectangle;
  readonly to: Rectangle;
  /** One in each rank that it crosses. */
  readonly through: readonly Point[];
}

/**
 * SVG paths for a layout whose ranks run down, or across. The layout library joins centres, which cuts through large
 * states. These run straight through each rank, and move sideways only in the gaps between.
 */
export function pathsFor(courses: readonly Course[], obstacles: readonly Rectangle[], runsDown: boolean): string[] {
  const [along, across] = runsDown ? (['y', 'x'] as const) : (['x', 'y'] as const);
  const [length, breadth] = runsDown ? (['height', 'width'] as const) : (['width', 'height'] as const);
  const middleOf = (box: Rectangle): number => box[along] + box[length] / 2;
  const halfRankAt = (middle: number): number =>
    Math.max(0, ...obstacles.filter((box) => Math.abs(middleOf(box) - middle) < 1).map((box) => box[length] / 2));

  const ends = courses.flatMap(({ from, to, through }) => [
    { box: from, neighbour: through[0]! },
    { box: to, neighbour: through.at(-1)! },
  ]);
  const sideOf = ({ box, neighbour }: (typeof ends)[number]): number => Math.sign(neighbour[along] - middleOf(box));
  /** As near to its neighbour as the others on that side of the box allow. */
  const portOf = (end: (typeof ends)[number]): number => {
    const { box, neighbour } = end;
    const peers = ends.filter((other) => other.box === box && sideOf(other) === sideOf(end));
    const place = peers.sort((a, b) => a.neighbour[across] - b.neighbour[across]).indexOf(end);
    const inset = Math.min(box[breadth] / 2, peers.length > 3 ? PORT_INSET_PX / 2 : PORT_INSET_PX);
    const spacing = Math.min(PORT_SPACING_PX, (box[breadth] - 2 * inset) / Math.max(1, peers.length - 1));
    const least = box[across] + inset + spacing * place;
    const most = box[across] + box[breadth] - inset - spacing * (peers.length - 1 - place);
    return Math.max(least, Math.min(most, neighbour[across]));
  };
  const at = (a: number, b: number): string => (runsDown ? [b, a] : [a, b]).map((n) => n.toFixed(1)).join(' ');

  return courses.map(({ from, to, through }, i) => {
    const way = Math.sign(middleOf(to) - middleOf(from));
    if (way === 0) return `M${through.map(({ x, y }) => `${x} ${y}`).join('L')}`;
    const stops = [
      { middle: middleOf(from), side: portOf(ends[2 * i]!) },
      ...through.map((point) => ({ middle: point[along], side: point[across] })),
      { middle: middleOf(to), side: portOf(ends[2 * i + 1]!) },
    ];
    const tip = middleOf(to) - (way * to[length]) / 2;
    const turns = stops.slice(1).map((next, j) => {
      const last = stops[j]!;
      const leaves = last.middle + way * halfRankAt(last.middle);
      // The last turn ends early, so that the arrowhead points straight in.
      const enters = next.middle - way * (halfRankAt(next.middle) + (j === through.length ? 5 : 0));
      const half = (leaves + enters) / 2;
      return `L${at(leaves, last.side)}C${at(half, last.side)} ${at(half, next.side)} ${at(enters, next.side)}`;
    });
    return `M${at(middleOf(from) + (way * from[length]) / 2, stops[0]!.side)}${turns.join('')}L${at(tip, stops.at(-1)!.side)}`;
  });
}

import { describe, expect, it } from 'vitest';
import { createMachine } from 'xstate';
import { machines } from '../../../machines/index.ts';
import { chartOf, statesOf, transitionsOf } from '../../../src/charts/chart.ts';
import { folded, levelOf } from '../../../src/inspector/page/statechart-graph.ts';
import { layOut } from '../../../src/inspector/page/statechart-layout.ts';

const levelsOf = (drawing) => [drawing, ...drawing.boxes.flatMap(({ inner }) => (inner ? levelsOf(inner) : []))];
const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

it('labels an edge with each event and its guards, and names a target that lies deeper', () => {
  const on = {
    x: { guard: 'g', target: 'b' },
    y: { guard: 'g', target: 'b.d' },
    z: [{ guard: 'h', target: 'b' }, { target: 'b' }],
  };
  const chart = chartOf(
    createMachine({ initial: 'a', states: { a: { on }, b: { initial: 'c', states: { c: {}, d: {} } } } }),
  );
  expect(levelOf(chart, chart).links.map(({ lines }) => lines)).toEqual([[], ['x', '[g]', 'y', '[g]', '→ d', 'z']]);
});

const charts = Object.entries(machines).map(([name, machine]) => [name, chartOf(machine)]);

describe.each([
  ...charts,
  ...['checkpointCoordinator', 'member'].map((name) => [`${name}, folded`, folded(chartOf(machines[name]))]),
])('%s', (_, chart) => {
  it.each([320, 1040])(
    'has every state and transition once at %i pixels, with nothing on top of another',
    (widthPx) => {
      const levels = levelsOf(layOut(chart, widthPx));
      const states = levels.flatMap(({ boxes }) => boxes.flatMap(({ vertex }) => vertex.state?.id ?? []));
      expect(states.sort()).toEqual(
        statesOf(chart)
          .slice(1)
          .map(({ id }) => id)
          .sort(),
      );
      const drawn = levels.flatMap(({ routes }) => routes.flatMap(({ link }) => link.transitions));
      const sorted = (transitions) => transitions.map((transition) => JSON.stringify(transition)).sort();
      expect(sorted(drawn)).toEqual(sorted(transitionsOf(chart).filter(({ targets }) => targets.length > 0)));

      for (const { boxes, routes, width, height } of levels) {
        const shapes = [...boxes, ...routes.map(({ label }) => label).filter((label) => label.width > 0)];
        expect(shapes.filter((one, i) => shapes.slice(0, i).some((other) => overlap(one, other)))).toEqual([]);
        expect(
          shapes.filter((s) => !(s.x >= 0 && s.y >= 0 && s.x + s.width <= width && s.y + s.height <= height)),
        ).toEqual([]);
        expect(routes.filter(({ path }) => !/^M[\d. LC]+$/.test(path))).toEqual([]);
      }
    },
  );
});

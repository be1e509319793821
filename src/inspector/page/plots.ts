import type { CheckpointEntry, Sample } from '../frame.ts';
import { type Child, h, remembering, type View } from './dom.ts';
import { rateBetween } from './header.ts';
import { colour, empty, panel } from './parts.ts';
import { compact, duration, eventTime, moment, shortId, size, whole } from './wording.ts';

const MOST_BARS = 40;
const MOST_NAMED_LINES = 2;

type Point = readonly [atMs: number, value: number];

interface Line {
  readonly class: string;
  readonly title: string;
  readonly points: readonly Point[];
  readonly isFilled?: boolean;
}

/** The next round number, so that the axis seldom moves. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, value)));
  return power * [1, 2, 3, 4, 6, 8, 10].find((step) => step * power >= value)!;
}

function framed(ticks: readonly string[], area: View, ends: readonly string[], legend: Child): View {
  const spans = (texts: readonly string[]): View[] => texts.map((text) => h('span', {}, text));
  const parts = [h('div.ticks', {}, spans(ticks)), h('div.area', {}, area), h('div.ends', {}, spans(ends))];
  return h('div.plot', {}, parts, h('ul.legend', {}, legend));
}

function key(className: string, words: string): View {
  return h('li', { title: words }, h('i', { class: className }), h('span', {}, words));
}

function steps(points: readonly Point[]): Point[] {
  return points.flatMap((point, i) => (i > 0 ? [[point[0], points[i - 1]![1]], point] : [point]));
}

function linePlot(
  samples: readonly Sample[],
  lines: readonly Line[],
  [low, high]: Point,
  words: (value: number) => string,
  legend: Child,
): View {
  const [firstMs, lastMs] = [samples[0]!.atMs, samples.at(-1)!.atMs];
  const x = (atMs: number): string => ((1000 * (atMs - firstMs)) / (lastMs - firstMs || 1)).toFixed(1);
  const y = (value: number): string => (100 - (100 * (value - low)) / (high - low || 1)).toFixed(1);
  const restarts = samples.filter((sample, i) => i > 0 && sample.restarts > samples[i - 1]!.restarts);
  const paths = lines.map(({ class: className, title, points, isFilled }) => {
    if (points.length === 0) return null;
    const d = `M${points.map(([atMs, value]) => `${x(atMs)} ${y(value)}`).join('L')}h0`;
    const fill = isFilled && h('path.fill', { d: `${d}V100H${x(points[0]![0])}Z` });
    return h('g', { class: className }, h('title', {}, title), fill, h('path.stroke', { d }));
  });
  const marks = h('path.restart', { d: restarts.map(({ atMs }) => `M${x(atMs)} 0V100`).join('') });
  const area = h('svg', { viewBox: '0 0 1000 100', preserveAspectRatio: 'none', role: 'img' }, marks, paths);
  const ticks = [high, (low + high) / 2, low].map(words);
  return framed(
    ticks,
    area,
    [moment(firstMs), moment(lastMs)],
    [legend, restarts.length > 0 && key('restart', 'restart')],
  );
}

export const throughputPanel = remembering((samples: readonly Sample[]): View => {
  if (samples.length < 2) return panel('throughput', 'Throughput', null, empty('Waiting for a second sample.'));
  const rates = samples.slice(1).map((sample, i): Point => [sample.atMs, rateBetween(samples[i]!, sample)]);
  const line = {
    class: 'main',
    title: 'read',
    points: [[samples[0]!.atMs, rates[0]![1]] as const, ...rates],
    isFilled: true,
  };
  const high = roundUp(Math.max(...rates.map(([, rate]) => rate)));
  return panel(
    'throughput',
    'Throughput',
    null,
    linePlot(samples, [line], [0, high], compact, key('main', 'records read a second')),
  );
});

/** For a simulation, whose few records come singly and have no rate to speak of. */
export const recordsPanel = remembering((samples: readonly Sample[]): View => {
  if (samples.length < 2) return panel('throughput', 'Records', null, empty('No record yet.'));
  const lines = [
    { class: 'main', title: 'read', points: steps(samples.map(({ atMs, read }) => [atMs, read])), isFilled: true },
    { class: 'strong', title: 'committed', points: steps(samples.map(({ atMs, committed }) => [atMs, committed])) },
  ];
  const high = 2 * Math.ceil(Math.max(1, ...samples.map(({ read }) => read)) / 2);
  const legend = lines.map((line) => key(line.class, line.title));
  return panel('throughput', 'Records', null, linePlot(samples, lines, [0, high], whole, legend));
});

/** A line for each stay of a split with a reader, in that reader's colour. */
function splitLines(samples: readonly Sample[]): { all: Line[]; current: Line[] } {
  const all: Line[] = [];
  let current = new Map<string, Line & { points: Point[] }>();
  for (const { atMs, watermarks } of samples) {
    const before = current;
    current = new Map();
    for (const [source, subtaskId, id, watermark] of watermarks) {
      const name = `${source}\n${subtaskId}\n${id}`;
      const line = before.get(name) ?? { class: colour(subtaskId), title: shortId(id), points: [] };
      if (line.points.push([atMs, watermark]) === 1) all.push(line);
      current.set(name, line);
    }
  }
  return { all, current: [...current.values()] };
}

export const watermarksPanel = remembering((samples: readonly Sample[]): View => {
  const { all, current } = splitLines(samples);
  const ofJob = samples.flatMap(({ atMs, watermark }): Point[] => (watermark === null ? [] : [[atMs, watermark]]));
  const lines = [...all, { class: 'strong', title: 'job', points: steps(ofJob) }];
  const values = lines.flatMap(({ points }) => points.map(([, value]) => value));
  if (values.length === 0) return panel('watermarks', 'Watermarks', null, empty('No split has a watermark.'));
  const range = [Math.min(...values), Math.max(...values)] as const;
  const words = (value: number): string => {
    const { day, time } = eventTime(value);
    return range[1] - range[0] > 86_400_000 && day ? day : time;
  };
  const behind = current.slice(0, MOST_NAMED_LINES);
  const legend = [ofJob.length > 0 && key('strong', 'job'), behind.map((line) => key(line.class, line.title))];
  return panel('watermarks', 'Watermarks', null, linePlot(samples, lines, range, words, legend));
});

export const checkpointsPanel = remembering((all: readonly CheckpointEntry[]): View => {
  const shown = all.slice(-MOST_BARS);
  if (shown.length === 0) return panel('checkpoints', 'Checkpoints', null, empty('None yet.'));
  const longestMs = roundUp(Math.max(...shown.map(({ durationMs }) => durationMs ?? 0)));
  const largest = Math.max(1, ...shown.map(({ bytes }) => bytes ?? 0));
  const bars = shown.map(({ id, atMs, checkpointId, durationMs, bytes }) => {
    const name = `Checkpoint ${checkpointId} at ${moment(atMs)}`;
    if (durationMs === null || bytes === null) return h('div.aborted', { key: id, title: `${name}: aborted` });
    return h(
      'div',
      { key: id, title: `${name}: ${duration(durationMs)}, ${size(bytes)}` },
      h('i.main', { style: `height:${((100 * durationMs) / longestMs).toFixed(1)}%` }),
      h('i.size', { style: `bottom:${((96 * bytes) / largest).toFixed(1)}%` }),
    );
  });
  const legend = [
    key('main', 'duration'),
    key('size', `size, up to ${size(largest)}`),
    shown.some(({ bytes }) => bytes === null) && key('restart', 'aborted'),
  ];
  const ends = [shown[0]!, shown.at(-1)!].map(({ checkpointId }) => `#${checkpointId}`);
  const ticks = [longestMs, longestMs / 2, 0].map(duration);
  return panel('checkpoints', 'Checkpoints', null, framed(ticks, h('div.bars', {}, bars), ends, legend));
});

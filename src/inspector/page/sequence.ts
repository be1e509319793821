import type { Arrow, Lane } from '../frame.ts';
import { h, remembering, type View } from './dom.ts';
import type { Model, Page } from './model.ts';
import { colour, empty, panel } from './parts.ts';
import { moment } from './wording.ts';

interface Column {
  readonly lane: Lane;
  readonly title: string;
  readonly source?: string;
  readonly tint?: string;
}

/** Readers that a lower parallelism no longer has keep their lanes while they have arrows. */
function columnsOf({ job, arrows }: Model): Column[] {
  const used = new Set(arrows.flatMap(({ from, to }) => [...from, ...to]));
  const ofSources = job.sources.flatMap(({ name, readers }) => {
    const source = job.sources.length > 1 ? name : undefined;
    const columns: Column[] = [{ lane: `enumerator:${name}`, title: 'Enumerator', source }];
    for (let i = 0; i < readers.length || used.has(`reader:${name}/${i}`); i++) {
      columns.push({ lane: `reader:${name}/${i}`, title: `Reader ${i}`, source, tint: colour(i) });
    }
    return columns;
  });
  return [{ lane: 'job', title: 'Job' }, { lane: 'checkpoints', title: 'Checkpoints' }, ...ofSources];
}

function row({ id, atMs, kind, from, to, label }: Arrow, columns: readonly Column[]): View {
  const columnOf = (lane: Lane): number => columns.findIndex((column) => column.lane === lane);
  const placesOf = (lanes: readonly Lane[]): number[] =>
    lanes.map(columnOf).flatMap((index) => (index < 0 ? [] : (100 * (index + 0.5)) / columns.length));
  const [tails, heads] = [placesOf(from), placesOf(to)];
  const [left, right] = [Math.min(...tails, ...heads), Math.max(...tails, ...heads)];
  return h(
    'li',
    { key: id, class: `${kind} ${kind === 'assignment' ? (columns[columnOf(to[0]!)]?.tint ?? '') : ''}` },
    h('time', {}, moment(atMs)),
    h(
      'div.track',
      {},
      h('i.line', { style: `left:${left}%;right:${100 - right}%` }),
      tails.map((place) => h('i.tail', { style: `left:${place}%` })),
      heads.map((place) => h('i.head', { class: place < tails[0]! && 'leftward', style: `left:${place}%` })),
      h('span', { style: `left:${left}%;max-width:${98 - left}%`, title: label }, label),
    ),
  );
}

/** Rows keep their views for as long as the columns stay the same. */
const rowMaker = remembering((columnsAsJson: string) => {
  const columns = JSON.parse(columnsAsJson) as Column[];
  const rows = new WeakMap<Arrow, View>();
  return (arrow: Arrow): View => rows.get(arrow) ?? rows.set(arrow, row(arrow, columns)).get(arrow)!;
});

export function sequencePanel({ showsCheckpoints, change }: Page, model: Model): View {
  const columns = columnsOf(model);
  const shown = model.arrows.filter(({ kind }) => showsCheckpoints || (kind !== 'checkpoint' && kind !== 'commit'));
  const onchange = (): void => change({ showsCheckpoints: !showsCheckpoints });
  const filter = h('label', {}, h('input', { type: 'checkbox', checked: showsCheckpoints, onchange }), 'checkpoints');
  const diagram = h(
    'div.diagram',
    { style: `--lanes:${columns.length}` },
    h(
      'div.lanes',
      {},
      columns.map(({ title, source, tint }) =>
        h('div', { class: tint }, h('b', {}, title), source && h('small', { title: source }, source)),
      ),
    ),
    h(
      'div.lifelines',
      {},
      columns.map(() => h('i')),
    ),
    h(
      'div.rows',
      { tabindex: 0 },
      shown.length > 0
        ? h('ol', {}, shown.map(rowMaker(JSON.stringify(columns))))
        : empty(model.job.hearsMail ? 'No mail has been seen yet.' : "The mail is on the coordinator's page."),
    ),
  );
  return panel('sequence', 'Sequence', filter, h('div.sideways', {}, diagram));
}

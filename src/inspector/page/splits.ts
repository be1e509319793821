import type { ReaderView, SourceView, SplitCounts, SplitView } from '../frame.ts';
import { type ActorRow, leafOf } from './actor-rows.ts';
import { type Child, h, type View } from './dom.ts';
import { acting } from './header.ts';
import { hasEnded, type Model, type Page } from './model.ts';
import { bar, colour, empty, panel, statePill } from './parts.ts';
import { act } from './server-link.ts';
import { counted, eventTime, percentage, shortId, whole } from './wording.ts';

const MOST_CELLS = 240;
const MOST_COLUMNS = 60;

const PLACES: readonly (readonly [keyof SplitCounts, string])[] = [
  ['finished', 'finished'],
  ['read', 'read, not yet stored'],
  ['held', 'with readers'],
  ['givenBack', 'given back'],
  ['waiting', 'waiting'],
];

/** Every place that has a split gets a cell, however few it has. */
function cellsFor(counts: readonly number[], total: number): number[] {
  if (total <= MOST_CELLS) return [...counts];
  const cells = counts.map((count) => Math.ceil((count * MOST_CELLS) / total));
  const surplus = cells.reduce((sum, count) => sum + count) - MOST_CELLS;
  cells[cells.indexOf(Math.max(...cells))]! -= surplus;
  return cells;
}

function overview({ counts, isPartial }: SourceView, hearsMail: boolean): Child {
  const numbers = PLACES.map(([place]) => counts[place] ?? 0);
  const total = numbers.reduce((sum, count) => sum + count);
  const cells = cellsFor(numbers, total).flatMap((count, i) => Array<View>(count).fill(h(`i.${PLACES[i]![0]}`)));
  const columns = Math.ceil(cells.length / Math.ceil(cells.length / MOST_COLUMNS)) || 1;
  const legend = PLACES.map(([place, words]) => {
    const since = place === 'finished' && isPartial ? ' while watching' : '';
    const count = counts[place];
    if (!hearsMail && place !== 'held' && place !== 'waiting') return null;
    return h(
      'li',
      { 'data-place': place },
      h(`i.${place}`),
      h('b', {}, count === null ? '?' : whole(count)),
      ` ${words}${since}`,
    );
  });
  const scale =
    total > MOST_CELLS && h('li.scale', {}, `a cell is about ${counted(Math.round(total / MOST_CELLS), 'split')}`);
  return [
    h('div.cells', { style: `grid-template-columns:repeat(${columns},1fr)`, 'aria-hidden': 'true' }, cells),
    h('ul.legend', {}, legend, scale),
  ];
}

function chips(place: string, ids: readonly string[], count: number): Child {
  const more = count - ids.length;
  const named = ids.map((id) =>
    h(`span.chip.${place}`, { key: `${place} ${id}`, title: id }, h('bdi', {}, shortId(id))),
  );
  return [named, ids.length > 0 && more > 0 && h('span.faint', { key: `more ${place}` }, `+${whole(more)}`)];
}

function splitRow({ id, share, position, watermark, note, givenBackBy }: SplitView): View {
  return h(
    'div.split',
    { key: id, title: `${id}\n${position}` },
    h('span.id', {}, h('bdi', {}, shortId(id))),
    h(
      'span.remarks',
      {},
      givenBackBy !== null &&
        h('span.tag.bad', { title: `Given back when reader ${givenBackBy} failed` }, `↩ reader ${givenBackBy}`),
      note && h('span.tag', {}, note),
      watermark !== null && h('span', { title: 'Its watermark' }, eventTime(watermark).time),
    ),
    share === null ? h('span.position', {}, position) : [bar(share), h('span.share', {}, percentage(share))],
  );
}

function holder(key: string, who: Child, content: Child, tool?: Child, tint?: string): View {
  const parts = [h('div.who', {}, who), h('div.held', {}, content), h('div.tool', {}, tool)];
  return h('div.holder', { key, 'data-holder': key, class: tint }, parts);
}

function killButton(page: Page, what: string, path: string, query: Record<string, string>, isUp: boolean): Child {
  if (page.setup.mode !== 'live' || !page.setup.faults) return null;
  const onclick = (): void => act(page, path, query, () => `Killed ${what}.`);
  return h('button.danger', { ...acting(page, isUp), onclick, 'aria-label': `Kill ${what}` }, 'Kill');
}

function readerRow(
  page: Page,
  source: string,
  reader: ReaderView,
  actor: ActorRow | undefined,
  showsHost: boolean,
): View {
  const { subtaskId, host, restarts, held, splits } = reader;
  // A simulation is over before its readers report, but its trace has every state that their machines were in.
  const state =
    page.setup.mode === 'replay' && actor?.state && reader.state !== 'restarting' ? leafOf(actor.state) : reader.state;
  const facts = [showsHost && host, restarts > 0 && counted(restarts, 'restart')].filter(Boolean).join(', ');
  const more = held - splits.length;
  const isUp = !['starting', 'restarting'].includes(state);
  return holder(
    `reader ${subtaskId}`,
    [h('b.reader', {}, `Reader ${subtaskId}`), statePill(state), facts && h('small', { title: facts }, facts)],
    [
      splits.map(splitRow),
      (more > 0 || held === 0) &&
        h('span.faint', { key: 'more' }, splits.length > 0 ? `and ${whole(more)} more` : counted(held, 'split')),
    ],
    killButton(page, `reader ${subtaskId}`, 'kill-reader', { source, subtask: String(subtaskId) }, isUp),
    colour(subtaskId),
  );
}

function sourceBlock(page: Page, { job }: Model, source: SourceView, actors: readonly ActorRow[]): View {
  const { name, counts, readers } = source;
  const actorAt = (key: string): ActorRow | undefined => actors.find((actor) => actor.key === key);
  const coordinator = actorAt(`source-coordinator:${name}`)?.state;
  const state = coordinator ? leafOf(coordinator) : undefined;
  const { waiting, givenBack, read, finished } = counts;
  const showsHost = job.members.length > 0;
  return h(
    'div.source',
    { key: name },
    job.sources.length > 1 && h('h3', {}, name),
    overview(source, job.hearsMail),
    holder(
      'enumerator',
      [h('b', {}, 'Enumerator'), state && !hasEnded(job) && statePill(state === 'enumeratorDown' ? 'down' : state)],
      h(
        'div.chips',
        {},
        chips('givenBack', source.givenBack, givenBack),
        waiting !== null && h('span.faint', { key: 'waiting' }, `${counted(waiting, 'split')} not yet assigned`),
      ),
      killButton(page, 'the enumerator', 'kill-enumerator', { source: name }, state !== 'enumeratorDown'),
    ),
    readers.map((reader) => readerRow(page, name, reader, actorAt(`reader:${name}/${reader.subtaskId}`), showsHost)),
    holder(
      'done',
      h('b', {}, 'Done'),
      h(
        'div.chips',
        {},
        chips('read', source.read, read),
        chips('finished', source.finished, finished),
        read + finished === 0 && h('span.faint', {}, job.hearsMail ? 'none yet' : "known on the coordinator's page"),
      ),
    ),
  );
}

export function splitsPanel(page: Page, model: Model, actors: readonly ActorRow[]): View {
  const oninput = (event: InputEvent): void => page.change({ find: (event.target as HTMLInputElement).value });
  const finder = h('input', {
    type: 'search',
    placeholder: 'Find a split',
    'aria-label': 'Find a split',
    maxlength: 500,
    oninput,
  });
  const blocks = model.job.sources.map((source) => sourceBlock(page, model, source, actors));
  return panel(
    'splits',
    'Splits',
    finder,
    h('div.sources', {}, blocks.length > 0 ? blocks : empty('The job has not opened its sources yet.')),
  );
}

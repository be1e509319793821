import type { MemberView, Problem } from '../frame.ts';
import { type Child, h, remembering, type View } from './dom.ts';
import { empty, panel } from './parts.ts';
import { counted, moment } from './wording.ts';

export const problemsPanel = remembering((problems: readonly Problem[]): View => {
  const rows = problems
    .toReversed()
    .map(({ id, atMs, severity, part, message, times }) =>
      h(
        'li',
        { key: id },
        h('time', {}, moment(atMs)),
        h('span.tag', { class: severity === 'error' ? 'bad' : 'warn' }, times > 1 ? `${severity} ×${times}` : severity),
        h('b', {}, part),
        h('span.message', {}, message),
      ),
    );
  return panel('problems', 'Errors and warnings', null, rows.length > 0 ? h('ul.list', {}, rows) : empty('None.'));
});

export function membersPanel(members: readonly MemberView[]): Child {
  const rows = members.map(({ id, host, isCoordinator, readers }) =>
    h(
      'li',
      { key: id },
      h('b', {}, host),
      h('code', {}, id),
      counted(readers, 'reader'),
      isCoordinator && h('span.pill.done', {}, 'coordinator'),
    ),
  );
  return rows.length > 0 && panel('members', 'Cluster', null, h('ul.list', {}, rows));
}

import { type Child, h, type View } from './dom.ts';
import { stateWords } from './wording.ts';

const COLOURS = 8;

const TONES: Partial<Record<string, string>> = {
  ...{ running: 'good', reading: 'good', polling: 'good', enumerating: 'good', finished: 'done', ended: 'done' },
  ...{ restarting: 'bad', failed: 'bad', down: 'bad', enumeratorDown: 'bad', misused: 'bad' },
  ...{ backpressured: 'warn', stopping: 'warn', replaying: 'warn', checkpointing: 'done' },
};

export function panel(name: string, title: string, tools: Child, ...content: Child[]): View {
  const heading = h('div.heading', {}, h('h2', {}, title), h('div.tools', {}, tools));
  return h('section.panel', { id: name, key: name, 'aria-label': title }, heading, ...content);
}

export function statePill(state: string): View {
  return h('span.pill', { class: TONES[state] }, stateWords(state));
}

export function bar(share: number): View {
  return h('span.bar', {}, h('i', { style: `width:${(100 * share).toFixed(1)}%` }));
}

export function empty(words: string): View {
  return h('p.empty', {}, words);
}

/** A class that sets the variable `--colour`. */
export function colour(index: number): string {
  return `colour-${index % COLOURS}`;
}

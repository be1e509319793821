import { describe, expect, it } from 'vitest';
import { createMachine } from 'xstate';
import { machines } from '../../../machines/index.ts';
import { chartOf, statesOf, transitionsOf } from '../../../src/charts/chart.ts';
import { toDot } from '../../../src/charts/dot.ts';
import { toMermaid } from '../../../src/charts/mermaid.ts';
import { toXStateJson } from '../../../src/charts/xstate-json.ts';
import { from } from '../../../src/index.ts';
import { launch } from '../../../src/stream/launch.ts';
import { expectExactlyOnce, scriptedSource } from '../../support/scripted-source.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

const door = chartOf(
  createMachine({
    id: 'front-door',
    initial: 'shut',
    states: {
      shut: {
        initial: 'latched',
        entry: 'click',
        on: {
          push: [{ guard: 'isStuck', actions: ['creak', 'rattle'] }, { target: '#gone' }],
          kick: '#gone',
          slam: { target: '.latched', reenter: true },
        },
        states: { latched: { exit: 'clack', always: { guard: 'isNight', target: 'locked' } }, locked: {} },
      },
      open: { id: 'gone', type: 'final' },
    },
  }),
);

const loaded = (charts) => JSON.parse(toXStateJson(charts));

describe('a chart', () => {
  it('has the states, with their ids, paths and kinds', () => {
    expect(statesOf(door).map(({ id, path, kind, initial }) => [id, path.join('.'), kind, initial])).toEqual([
      ['front-door', '', 'compound', 'front-door.shut'],
      ['front-door.shut', 'shut', 'compound', 'front-door.shut.latched'],
      ['front-door.shut.latched', 'shut.latched', 'atomic', null],
      ['front-door.shut.locked', 'shut.locked', 'atomic', null],
      ['gone', 'open', 'final', null],
    ]);
  });

  it('has the transitions, in the order in which they are tried', () => {
    expect(transitionsOf(door).map(Object.values)).toEqual([
      ['front-door.shut', 'push', 'isStuck', ['creak', 'rattle'], [], false],
      ['front-door.shut', 'push', null, [], ['gone'], false],
      ['front-door.shut', 'kick', null, [], ['gone'], false],
      ['front-door.shut', 'slam', null, [], ['front-door.shut.latched'], true],
      ['front-door.shut.latched', null, 'isNight', [], ['front-door.shut.locked'], false],
    ]);
  });

  it('is drawn in Mermaid', () => {
    expect(toMermaid([door])).toMatchInlineSnapshot(`
      "stateDiagram-v2
        [*] --> front_door_shut
        state "shut" as front_door_shut {
          [*] --> front_door_shut_latched
          front_door_shut_latched: latched
          front_door_shut_latched: exit / clack
          front_door_shut_locked: locked
          front_door_shut__anywhere: anywhere in shut
          front_door_shut__anywhere: entry / click
          front_door_shut__anywhere: push [isStuck] / creak, rattle
        }
        gone: open
        gone --> [*]
        front_door_shut --> gone: push<br>kick
        front_door_shut__anywhere --> front_door_shut_latched: slam
        front_door_shut_latched --> front_door_shut_locked: always [isNight]
      "
    `);
  });

  it('is drawn in DOT', () => {
    expect(toDot([door])).toMatchInlineSnapshot(`
      "digraph headwater {
        graph [fontname="Helvetica", fontsize=13, labeljust=l, style=rounded];
        node [shape=box, style=rounded, fontname="Helvetica", fontsize=11];
        edge [fontname="Helvetica", fontsize=10];
        subgraph cluster_front_door {
          label="front-door";
          front_door [shape=point, width=0.12];
          subgraph cluster_front_door_shut {
            label="shut";
            front_door_shut [shape=point, width=0.12];
            front_door_shut_latched [label="latched\\nexit / clack\\l"];
            front_door_shut_locked [label="locked\\n"];
            front_door_shut__anywhere [label="anywhere in shut\\nentry / click\\lpush [isStuck] / creak, rattle\\l", style="rounded,dashed"];
            front_door_shut -> front_door_shut_latched;
          }
          gone [label="open\\n", peripheries=2];
          front_door -> front_door_shut;
        }
        front_door_shut__anywhere -> gone [label="push\\nkick"];
        front_door_shut__anywhere -> front_door_shut_latched [label="slam"];
        front_door_shut_latched -> front_door_shut_locked [label="always [isNight]"];
      }
      "
    `);
  });
});

describe('the JSON', () => {
  it.each([door, ...Object.values(machines).map(chartOf)])('of $id loads as the same chart', (chart) => {
    expect(chartOf(createMachine(loaded([chart])))).toEqual(JSON.parse(JSON.stringify(chart)));
  });

  it('runs a job through a failover, given the guards, actions and context that it leaves out', async () => {
    const rebuilt = Object.entries(machines).map(([name, machine]) => [
      name,
      createMachine({ ...loaded([chartOf(machine)]), context: machine.config.context }, machine.implementations),
    ]);
    const [source, sink] = [scriptedSource({ a: 3, b: 2 }), transactionalSink()];
    sink.fail('write');
    const job = launch(from(source).to(sink), { restart: { delay: 0 } }, { machines: Object.fromEntries(rebuilt) });
    expect(await job.done).toMatchObject({ status: 'finished', restarts: 1 });
    expectExactlyOnce(sink, source);
  });
});

it('can write every name of the machines without escaping it, and tell their states apart', () => {
  const states = Object.values(machines).map(chartOf).flatMap(statesOf);
  const names = states.flatMap(({ key, entry, exit, transitions }) => [
    key,
    ...entry,
    ...exit,
    ...transitions.flatMap(({ event, guard, actions }) => [event ?? [], guard ?? [], actions].flat()),
  ]);
  expect(names.filter((name) => !/^[a-z][\w.-]*$/.test(name) || name === 'inline')).toEqual([]);
  expect(new Set(states.map(({ id }) => id.replace(/\W/g, '_'))).size).toBe(states.length);
});

import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { directoryPlace } from '../../../src/cli/state/state-place.ts';
import { readStatus } from '../../../src/cli/status/state-status.ts';
import { searchSize } from '../../support/search-size.ts';
import { recordsIn, until, workspace } from './command.ts';

const SEED = Number(process.env.HEADWATER_SEED ?? 1);
const KILLS = searchSize(6, 24);
const MAX_RUNS = 72;
const EXTENSIONS = searchSize(['csv'], ['csv', 'jsonl']);
/** Above the 8 MB from which a file is cut into ranges. */
const LARGE_ROWS = 80_000;
const SMALL_FILES = Array(searchSize(2, 30)).fill(50);
const LAYOUTS = [
  [2, 3],
  [1, 1],
  [1, 4],
  [2, 2],
  [1, 2],
  [3, 5],
];

/** Its second line looks like a row, to a reader that starts in the wrong place. */
const noteOf = (id) => `said "é${id}"\n${id + 1},not a row\r\n${'x'.repeat(70 + (id % 40))}`;
const FORMATS = {
  csv: { header: 'id,note\n', row: (id) => `${id},"${noteOf(id).replaceAll('"', '""')}"\n` },
  jsonl: { header: '', row: (id) => `${JSON.stringify({ id, note: noteOf(id) })}\n` },
};

function seededChoice(seed) {
  return (count) => (seed = (seed * 48_271) % 0x7fffffff) % count;
}

/** Adds a large file and some small ones in each format, with ids from `first`, and gives the next id. */
function addInput(space, first) {
  let next = first;
  for (const extension of EXTENSIONS) {
    const { header, row } = FORMATS[extension];
    for (const rows of [...SMALL_FILES, LARGE_ROWS, ...SMALL_FILES]) {
      const name = `in/${String(next).padStart(9, '0')}.${extension}`;
      space.write(name, header + Array.from({ length: rows }, () => row(next++)).join(''));
    }
  }
  return next;
}

function faultsInOutput(space, total) {
  const times = new Uint8Array(total);
  let garbled = 0;
  for (const name of space.dataFiles('out')) {
    for (const { id, note } of recordsIn(readFileSync(space.pathOf(`out/${name}`), 'utf8'))) {
      if (Number(id) < total && note === noteOf(Number(id))) times[Number(id)]++;
      else garbled++;
    }
  }
  return { lost: times.filter((n) => n === 0).length, doubled: times.filter((n) => n > 1).length, garbled };
}

it(`writes each record once through ${KILLS} kills in mid-job (seed ${SEED})`, { timeout: 300_000 }, async () => {
  const space = workspace();
  const choose = seededChoice(SEED);
  const moments = [
    () => space.list('out/.staging').filter((name) => name.endsWith('.staged')),
    () => space.list('state').filter((name) => name.startsWith('checkpoint-')),
    () => space.dataFiles('out'),
  ];
  const copy = ['copy', 'in', 'out', '--state', 'state', '--checkpoint-interval', '10ms'];
  const readAtKills = [];
  const formatsKilledInRange = new Set();
  let total = addInput(space, 0);
  const needsMoreKills = () => readAtKills.length < KILLS || formatsKilledInRange.size < EXTENSIONS.length;

  for (let run = 0; run < MAX_RUNS && needsMoreKills(); run++) {
    const [threads, parallelism] = LAYOUTS[run % LAYOUTS.length];
    const look = moments[choose(moments.length)];
    const seen = new Set(look());
    const awaited = seen.size + 1 + choose(4);
    const { child, ended } = space.start([...copy, '--threads', `${threads}`, '--parallelism', `${parallelism}`]);
    await until(() => {
      for (const name of look()) seen.add(name);
      return seen.size >= awaited || child.exitCode !== null;
    });
    child.kill('SIGKILL');
    const { status, signal, stderr } = await ended;
    expect(signal ?? status, stderr).toBeOneOf(['SIGKILL', 0]);
    expect(stderr).not.toMatch(/Restarting|error/);

    const { read, sources } = await readStatus(directoryPlace(space.pathOf('state')));
    if (read >= total) {
      // However fast the machine, a kill that came too late does not count: the job gets more to do.
      expect((await space.run(...copy)).status).toBe(0);
      total = addInput(space, total);
      continue;
    }
    expect(signal).toBe('SIGKILL');
    readAtKills.push(read);
    for (const { state } of sources.flatMap(({ splits }) => splits)) {
      if (state.start > 0 && state.position > state.start) formatsKilledInRange.add(state.path.split('.').at(-1));
    }
  }

  expect(readAtKills.length).toBeGreaterThanOrEqual(KILLS);
  expect(new Set(readAtKills).size, 'kills at different places').toBeGreaterThanOrEqual(KILLS / 3);
  expect(formatsKilledInRange).toEqual(new Set(EXTENSIONS));
  expect((await space.run(...copy)).status).toBe(0);

  expect(faultsInOutput(space, total)).toEqual({ lost: 0, doubled: 0, garbled: 0 });
  expect(space.list('out/.staging').filter((name) => !name.endsWith('.receipt'))).toEqual([]);
});

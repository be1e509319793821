import { appendFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Command } from 'commander';
import { start } from 'headwater';
import { serveInspector } from 'headwater/inspector';
import { countUpTo } from '../src/cli/option-values.ts';
import { windowOf } from '../src/inspector/job-access.ts';
import { type Finding, lineOf, median, meetsTarget } from './findings.ts';
import type { Numbered } from './programs/soak-job.ts';
import { programUrl } from './trial.ts';

const LOGS = ['log-0', 'log-1', 'log-2'];
const MOST_GROWTH = 1.15;

const { minutes } = new Command('npm run soak --')
  .description('Runs an unbounded job through faults, and checks that its output is exact and that nothing grows.')
  .option('--minutes <N>', 'how long', countUpTo(10_000), 10)
  .parse()
  .opts<{ minutes: number }>();

const root = mkdtempSync(join(tmpdir(), 'headwater-soak-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true, maxRetries: 3 }));
const [input, output, state] = [join(root, 'in'), join(root, 'out'), join(root, 'state')];
for (const directory of [input, output]) mkdirSync(directory);

const nextOf = new Map<string, number>();

/** Takes committed files away, as a consumer would. Each split must go on exactly where it was. */
function consume(): void {
  for (const name of readdirSync(output).sort()) {
    if (name.startsWith('.')) continue;
    for (const line of readFileSync(join(output, name), 'utf8').split('\n').slice(0, -1)) {
      const { split, n } = JSON.parse(line) as Numbered;
      if (n !== (nextOf.get(split) ?? 0)) throw new Error(`${split} gave ${n}, not ${nextOf.get(split)}.`);
      nextOf.set(split, n + 1);
    }
    rmSync(join(output, name));
  }
}

const job = start(programUrl('soak-job'), {
  params: { input, output },
  state,
  threads: 2,
  checkpointInterval: '500ms',
  restart: { attempts: Infinity, maxDelay: '1s' },
});
const inspector = await serveInspector(job);
const window = windowOf('The soak', job);

const MEASURES: Record<string, () => number> = {
  'heap, MB': () => (gc!(), process.memoryUsage().heapUsed / 1e6),
  'resident memory, MB': () => process.memoryUsage.rss() / 1e6,
  'open files': () => readdirSync('/dev/fd').length,
  'timers and handles': () => process.getActiveResourcesInfo().length,
  'checkpoint, bytes': () => job.status().lastCheckpoint?.bytes ?? 0,
  'files of the state and staging': () => readdirSync(state).length + readdirSync(join(output, '.staging')).length,
};

await job.checkpoint();
const samples: number[][] = [];
for (let second = 0; second < 60 * minutes; second++) {
  for (const split of LOGS) appendFileSync(join(input, `${split}.jsonl`), `${JSON.stringify({ split, n: second })}\n`);
  await Promise.race([delay(1000), job.done]);
  consume();
  samples.push(Object.values(MEASURES).map((measure) => measure()));
  const source = second % 2 === 0 ? 'counters' : 'files';
  if (second % 3 === 0) window.failReader(source, Math.round(Math.random()));
  if (second % 7 === 0) window.failEnumerator(source);
}
const { written, checkpoints, restarts } = await job.stop();
await inspector.close();
consume();
const consumed = [...nextOf.values()].reduce((sum, count) => sum + count);
if (consumed !== written) throw new Error(`The job says that it wrote ${written} records, but there were ${consumed}.`);

console.log(`${written} records, each once, through ${checkpoints} checkpoints and ${restarts} restarts`);
console.log('The median of the last quarter, against that of the second:\n');
for (const [index, what] of Object.keys(MEASURES).entries()) {
  const quarter = (n: number): number =>
    median(samples.slice(((n - 1) * samples.length) / 4, (n * samples.length) / 4).map((sample) => sample[index]!));
  const detail = [1, 2, 3, 4].map((n) => quarter(n).toFixed(1)).join(', ');
  const finding: Finding = {
    what,
    values: [quarter(4) / quarter(2)],
    unit: '×',
    target: ['at most', MOST_GROWTH],
    detail,
  };
  console.log(lineOf(finding));
  if (!meetsTarget(finding)) process.exitCode = 1;
}

import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Argument, Command } from 'commander';
import { countUpTo } from '../../src/cli/option-values.ts';
import { meetsTarget } from '../findings.ts';
import { buildFlinkPrograms } from './build.ts';
import { type Comparison, findingsOf, summaryOf, textOf } from './report.ts';
import { flink, HEADWATER, type Run, timeRecovery, timeRun } from './runs.ts';
import { type WorkloadName, WORKLOADS, workloads } from './workloads.ts';

const JVM = '-XX:+UseSerialGC -Xms256m -Xmx512m';

const command = new Command('npm run bench:flink --')
  .description('Runs the same jobs on Headwater and on Flink in turn, checks their output, and compares them.')
  .addArgument(new Argument('[workloads...]', 'default: all').choices(WORKLOADS))
  .option('--megabytes <N>', 'the least size of each input', countUpTo(100_000), 1000)
  .option('--rounds <N>', 'timed runs of each system on each workload', countUpTo(100), 3)
  .option('--jvm <OPTIONS>', "Flink's heap and collector", JVM)
  .option('--json', 'print only an array of { workload, speedRatio, memoryRatio }')
  .option('--check', 'exit with 1 if a target is missed')
  .parse();
const { megabytes, rounds, jvm, json, check } = command.opts<{
  megabytes: number;
  rounds: number;
  jvm: string;
  json?: true;
  check?: true;
}>();
if (process.platform !== 'linux') command.error('This needs Linux: it reads peak memory from /proc.');

const root = mkdtempSync(join(tmpdir(), 'headwater-flink-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true, maxRetries: 3 }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

if (!json) {
  console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}, files in ${root}`);
  console.log(`Flink with ${jvm}; the median of ${rounds} rounds`);
}
const java = await buildFlinkPrograms();
const systems = [HEADWATER, flink([...jvm.split(' ').filter(Boolean), ...java])] as const;
const names = command.args.length > 0 ? (command.args as WorkloadName[]) : WORKLOADS;
const cwd = join(root, 'run');
const comparisons: Comparison[] = [];
for await (const workload of workloads(names, root, megabytes * 1e6, java)) {
  const runs: [Run[], Run[]] = [[], []];
  for (let round = 0; round < rounds; round++) {
    // Each goes first in turn, so that drift favours neither.
    for (const index of round % 2 === 0 ? ([0, 1] as const) : ([1, 0] as const)) {
      runs[index].push(await timeRun(cwd, systems[index], workload));
    }
  }
  const comparison = { workload, runs };
  comparisons.push(comparison);
  if (check && !findingsOf(comparison).every(meetsTarget)) process.exitCode = 1;
  if (json) continue;
  const ours = await timeRecovery(cwd, systems[0], workload);
  console.log(`\n${textOf(comparison, [ours, await timeRecovery(cwd, systems[1], workload)])}`);
}
if (json) console.log(JSON.stringify(comparisons.map(summaryOf)));

import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Argument, Command } from 'commander';
import { countUpTo } from '../src/cli/option-values.ts';
import { type Finding, lineOf, meetsTarget, type PartSettings } from './findings.ts';
import { balancing } from './parts/balancing.ts';
import { clusterSpeed } from './parts/cluster.ts';
import { coordinatorCosts } from './parts/coordinator.ts';
import { eventLoopDelay } from './parts/event-loop.ts';
import { inspectorCost } from './parts/inspector.ts';
import { kafkaSpeed } from './parts/kafka.ts';
import { peakMemory } from './parts/memory.ts';
import { postgresSpeed } from './parts/postgres.ts';
import { csvSpeed, jsonLinesSpeed, parquetSpeed, smallFilesSpeed, watermarksSpeed } from './parts/speed.ts';

const PARTS: Record<string, (settings: PartSettings) => Promise<Finding[]>> = {
  jsonl: jsonLinesSpeed,
  csv: csvSpeed,
  parquet: parquetSpeed,
  watermarks: watermarksSpeed,
  memory: peakMemory,
  files: smallFilesSpeed,
  balanced: balancing,
  delay: eventLoopDelay,
  inspector: inspectorCost,
  kafka: kafkaSpeed,
  postgres: postgresSpeed,
  cluster: clusterSpeed,
  coordinator: coordinatorCosts,
};

const command = new Command('npm run bench --')
  .description('Times whole processes in turn, checks their output, and compares medians with their targets.')
  .addArgument(new Argument('[parts...]', 'default: all').choices(Object.keys(PARTS)))
  .option('--rows <N>', 'events; the memory and cluster parts take ten times as many', countUpTo(1e9), 3_000_000)
  .option('--files <N>', 'small files, against a tenth as many', countUpTo(1e7), 100_000)
  .option('--rounds <N>', 'runs of each program', countUpTo(100), 5)
  .option('--check', 'exit with 1 if a target is missed')
  .parse();
const { check, ...sizes } = command.opts<Omit<PartSettings, 'directory'> & { check?: true }>();

const root = mkdtempSync(join(tmpdir(), 'headwater-bench-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true, maxRetries: 3 }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}, files in ${root}`);
console.log(`${sizes.rows} rows; the median of ${sizes.rounds} rounds, with the least and the most\n`);
for (const name of command.args.length > 0 ? command.args : Object.keys(PARTS)) {
  const directory = join(root, name);
  mkdirSync(directory);
  for (const finding of await PARTS[name]!({ ...sizes, directory })) {
    console.log(lineOf(finding));
    if (check && !meetsTarget(finding)) process.exitCode = 1;
  }
  rmSync(directory, { recursive: true });
}

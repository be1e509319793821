// npm start: kills a job midway, resumes it, and counts what it wrote.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { MONTHS, ORDERS_PER_MONTH, writeSampleOrders } from './sample-orders.ts';

const CLI = fileURLToPath(new URL('../dist/src/cli/main.js', import.meta.url));
const JOB = fileURLToPath(new URL('paid-orders.ts', import.meta.url));

const directory = mkdtempSync(join(tmpdir(), 'headwater-example-'));
const output = join(directory, 'paid');
const figure = (count: number): string => count.toLocaleString('en');
let child: ChildProcess | undefined;

function headwater(...args: string[]): ChildProcess {
  console.log(`\n$ headwater ${args.join(' ').replace(JOB, 'examples/paid-orders.ts')}`);
  return (child = spawn(process.execPath, [CLI, ...args], { cwd: directory, stdio: 'inherit' }));
}

async function succeeds(command: ChildProcess): Promise<void> {
  await once(command, 'exit');
  if (command.exitCode !== 0) throw new Error('The command failed.');
}

function dataFiles(): string[] {
  return existsSync(output) ? readdirSync(output).filter((name) => !/^[._]/.test(name)) : [];
}

function writtenIds(): string[] {
  const lines = dataFiles().flatMap((name) => readFileSync(join(output, name), 'utf8').trimEnd().split('\n'));
  return lines.map((line) => (JSON.parse(line) as { id: string }).id);
}

async function killMidway(paidCount: number): Promise<void> {
  const job = headwater('run', JOB, '--threads', '1', '--checkpoint-interval', '50ms');
  const exited = once(job, 'exit');
  while (job.exitCode === null && job.signalCode === null && dataFiles().length < 2) await delay(2);
  job.kill('SIGKILL');
  await exited;
  const written = writtenIds().length;
  if (job.exitCode !== null || written === paidCount) throw new Error('The job ended before it could be killed.');
  console.log(`\nKilled with SIGKILL, with ${figure(written)} of ${figure(paidCount)} paid orders in the output.`);
}

function checkOutput(paidIds: ReadonlySet<string>): void {
  const ids = writtenIds();
  const distinct = new Set(ids);
  const lost = [...paidIds].filter((id) => !distinct.has(id)).length;
  const doubled = ids.length - distinct.size;
  console.log(`\nExpected ${figure(paidIds.size)}, found ${figure(ids.length)}: ${lost} lost, ${doubled} doubled.`);
  if (lost + doubled > 0 || ids.length !== paidIds.size) throw new Error('The output is wrong.');
}

process.on('SIGINT', () => process.exit(1));
process.on('exit', () => {
  child?.kill('SIGKILL');
  rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
});

try {
  console.log(`Writing ${figure(MONTHS * ORDERS_PER_MONTH)} orders to ${MONTHS} CSV files in ${directory}`);
  const paidIds = writeSampleOrders(join(directory, 'orders'));
  await killMidway(paidIds.size);
  await succeeds(headwater('status', '.'));
  await succeeds(headwater('run', JOB, '--threads', '2'));
  checkOutput(paidIds);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}

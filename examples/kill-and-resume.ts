// npm start: kills a job midway, resumes it, and counts what it wrote.
import type { ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MONTHS, ORDERS_PER_MONTH, writeSampleOrders } from './sample-orders.ts';
import { dataNamesIn, directory, figure, killWhen, linesIn, node, succeeds } from './trial-ground.ts';

const CLI = fileURLToPath(new URL('../dist/src/cli/main.js', import.meta.url));
const JOB = fileURLToPath(new URL('paid-orders.ts', import.meta.url));

const output = join(directory, 'paid');

function headwater(...args: string[]): ChildProcess {
  console.log(`\n$ headwater ${args.join(' ').replace(JOB, 'examples/paid-orders.ts')}`);
  return node(CLI, ...args);
}

function writtenIds(): string[] {
  return linesIn(output).map((line) => (JSON.parse(line) as { id: string }).id);
}

async function killMidway(paidCount: number): Promise<void> {
  const job = headwater('run', JOB, '--threads', '1', '--checkpoint-interval', '50ms');
  await killWhen(job, () => dataNamesIn(output).length >= 2);
  const written = writtenIds().length;
  if (written === paidCount) throw new Error('The job ended before it could be killed.');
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

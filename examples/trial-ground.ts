// What the examples that kill a job share: a temporary directory, and one process at a time that runs in it.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

export const directory = mkdtempSync(join(tmpdir(), 'headwater-example-'));
let child: ChildProcess | undefined;

process.on('SIGINT', () => process.exit(1));
process.on('exit', () => {
  child?.kill('SIGKILL');
  rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
});

export const figure = (count: number): string => count.toLocaleString('en');

export function node(...args: string[]): ChildProcess {
  return (child = spawn(process.execPath, args, { cwd: directory, stdio: 'inherit' }));
}

export async function succeeds(command: ChildProcess): Promise<void> {
  await once(command, 'exit');
  if (command.exitCode !== 0) throw new Error('The command failed.');
}

export async function killWhen(job: ChildProcess, isDue: () => boolean): Promise<void> {
  const exited = once(job, 'exit');
  while (job.exitCode === null && job.signalCode === null && !isDue()) await delay(2);
  job.kill('SIGKILL');
  await exited;
  if (job.exitCode !== null) throw new Error('The job ended before it could be killed.');
}

/** In commit order. */
export function dataNamesIn(folder: string): string[] {
  return existsSync(folder)
    ? readdirSync(folder)
        .filter((name) => !/^[._]/.test(name))
        .sort()
    : [];
}

export function linesIn(folder: string): string[] {
  return dataNamesIn(folder).flatMap((name) => readFileSync(join(folder, name), 'utf8').trimEnd().split('\n'));
}

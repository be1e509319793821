import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { digestOfOutput } from '../line-digest.ts';
import { Observer } from './observer.ts';
import type { Workload } from './workloads.ts';

const LOOK_EVERY_MS = 20;
const RUN_LIMIT_MS = 30 * 60_000;
const FAILING_SHARE = 0.4;

export interface System {
  readonly name: string;
  readonly command: string;
  readonly args: (fails: boolean) => string[];
}

export interface Run {
  readonly seconds: number;
  readonly steadySeconds: number;
  readonly firstCommitSeconds: number;
  readonly peakMegabytes: number;
}

const beside = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export const HEADWATER: System = {
  name: 'Headwater',
  command: process.execPath,
  args: (fails) => [
    ...[beside('../../src/cli/main.js'), 'run', beside(fails ? 'failing-job.js' : 'job.js')],
    ...['--threads', '2', '--parallelism', '2', '--checkpoint-interval', '1s', '--state', 'state'],
  ],
};

export function flink(java: readonly string[]): System {
  return { name: 'Flink', command: 'java', args: () => [...java, '-Djava.io.tmpdir=tmp', 'EventJob'] };
}

/** Runs a whole process in an empty `cwd`, and throws unless its output is right. */
async function observe(cwd: string, system: System, workload: Workload, failingId?: number): Promise<Run> {
  rmSync(cwd, { recursive: true, force: true });
  for (const name of ['out', 'tmp']) mkdirSync(join(cwd, name), { recursive: true });
  const given = { BENCH_WORKLOAD: workload.name, BENCH_INPUT: workload.path, BENCH_FAILING_ID: failingId?.toString() };
  const observer = new Observer(join(cwd, 'out'));
  const child = spawn(system.command, system.args(failingId !== undefined), {
    cwd,
    env: { ...process.env, ...given },
    timeout: RUN_LIMIT_MS,
    killSignal: 'SIGKILL',
  });
  let said = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => (said = (said + text).slice(-8000)));
  }
  const kill = (): void => void child.kill('SIGKILL');
  process.on('exit', kill);
  const timer = setInterval(() => {
    if (child.exitCode === null && child.signalCode === null) observer.lookAtMemory(child.pid!);
    observer.lookAtOutput();
  }, LOOK_EVERY_MS);
  await once(child, 'close').finally(() => {
    clearInterval(timer);
    process.off('exit', kill);
  });
  const { seconds } = observer;
  observer.lookAtOutput();

  const what = `${system.name}, on ${workload.name},`;
  if (child.exitCode !== 0) throw new Error(`${what} ended with ${child.exitCode ?? child.signalCode}:\n${said}`);
  const written = await digestOfOutput(join(cwd, 'out'));
  if (written !== workload.expected) throw new Error(`${what} wrote ${written}, not ${workload.expected}.`);
  const { steadySeconds, firstCommitSeconds = seconds, peakMegabytes } = observer;
  return { seconds, steadySeconds, firstCommitSeconds, peakMegabytes };
}

export function timeRun(cwd: string, system: System, workload: Workload): Promise<Run> {
  return observe(cwd, system, workload);
}

/** The seconds from a throw in a transform until the restarted reader has records again. */
export async function timeRecovery(cwd: string, system: System, workload: Workload): Promise<number> {
  await observe(cwd, system, workload, Math.floor(workload.rows * FAILING_SHARE));
  const timeOf = (mark: string): number => {
    if (existsSync(join(cwd, mark))) return Number(readFileSync(join(cwd, mark), 'utf8'));
    throw new Error(`No reader of ${system.name} ${mark} on ${workload.name}. Give it more --megabytes to read.`);
  };
  return (timeOf('resumed') - timeOf('failed')) / 1000;
}

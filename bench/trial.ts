import { execFile } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Input } from './event-files.ts';
import { digestOfOutput } from './line-digest.ts';

const CLI = fileURLToPath(new URL('../src/cli/main.js', import.meta.url));

export interface Trial {
  readonly seconds: number;
  /** The number on standard output, for a program that measures itself. */
  readonly printed: number;
}

export function programUrl(name: string): URL {
  return new URL(`./programs/${name}.js`, import.meta.url);
}

/** Node's arguments for one of the programs. */
export function program(name: string): string[] {
  return [fileURLToPath(programUrl(name))];
}

/** Node's arguments for the job under the real command. */
export function headwater(threads: number): string[] {
  return [CLI, 'run', ...program('job'), '--threads', String(threads), '--checkpoint-interval', '1s'];
}

/** Times a whole process, or several side by side, from nothing to the last exit. The time counts only if the output is right. */
export async function runTrial(
  directory: string,
  nodeArguments: readonly string[],
  input: Input,
  copies = 1,
): Promise<Trial> {
  const cwd = join(directory, 'trial');
  mkdirSync(join(cwd, 'out'), { recursive: true });
  const env = { ...process.env, BENCH_INPUT: input.path };
  const startMs = performance.now();
  const runOne = (): Promise<{ stdout: string }> => promisify(execFile)(process.execPath, nodeArguments, { cwd, env });
  const [first] = await Promise.all(Array.from({ length: copies }, runOne));
  const seconds = (performance.now() - startMs) / 1000;
  const command = `node ${nodeArguments.join(' ')}`;
  const written = await digestOfOutput(join(cwd, 'out'));
  if (written !== input.expected) throw new Error(`${command} wrote ${written}, not ${input.expected}.`);
  rmSync(cwd, { recursive: true });
  return { seconds, printed: Number.parseFloat(first!.stdout) };
}

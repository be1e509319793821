import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');

/** Starts an example as `npx jiti` does, given its path from the project's root. */
export function startExample(path, ...args) {
  const child = spawn(process.execPath, ['node_modules/jiti/lib/jiti-cli.mjs', path, ...args], { cwd: ROOT });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (printed[name] += text));
  const ended = once(child, 'close').then(([status, signal]) => ({ status, signal, ...printed }));
  // On SIGINT an example ends the processes that it started too.
  onTestFinished(() => void child.kill('SIGINT'));
  return { child, printed, ended };
}

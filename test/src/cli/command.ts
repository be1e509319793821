import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { temporaryDirectory } from '../disk/temporary-directory.ts';

export const ROOT = join(import.meta.dirname, '../../..');
const CLI = join(ROOT, 'dist/src/cli/main.js');

export function until(condition) {
  return vi.waitUntil(condition, { interval: 2, timeout: 50_000 });
}

/** A temporary directory with these files in it, and the real command to run there. */
export function workspace(files = {}) {
  const directory = temporaryDirectory();
  const pathOf = (name) => join(directory, name);
  const list = (name = '.') => (existsSync(pathOf(name)) ? readdirSync(pathOf(name)).sort() : []);
  const dataFiles = (name) => list(name).filter((file) => !/^[._]/.test(file));
  const text = (name) =>
    dataFiles(name)
      .map((file) => readFileSync(join(directory, name, file), 'utf8'))
      .join('');

  function write(name, contents) {
    mkdirSync(dirname(pathOf(name)), { recursive: true });
    writeFileSync(pathOf(name), contents);
  }

  function start(args, { cwd = '.', nodeArgs = [], stdout = 'pipe', env = {} } = {}) {
    const child = spawn(process.execPath, [...nodeArgs, CLI, ...args], {
      cwd: pathOf(cwd),
      env: { ...process.env, ...env },
      stdio: ['pipe', stdout, 'pipe'],
    });
    const printed = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) {
      child[name]?.setEncoding('utf8').on('data', (chunk) => (printed[name] += chunk));
    }
    const ended = once(child, 'close').then(([status, signal]) => ({ status, signal, ...printed }));
    onTestFinished(async () => {
      child.kill('SIGKILL');
      child.stdout?.resume();
      await ended;
    });
    return { child, printed, ended };
  }

  for (const [name, contents] of Object.entries(files)) write(name, contents);
  return {
    directory,
    pathOf,
    list,
    dataFiles,
    text,
    write,
    start,
    run: (...args) => start(args).ended,
    records: (name) => recordsIn(text(name)),
  };
}

/** A workspace whose job modules can import the package. */
export function project(files) {
  const space = workspace(files);
  mkdirSync(space.pathOf('node_modules'));
  symlinkSync(ROOT, space.pathOf('node_modules/headwater'), 'junction');
  return space;
}

export function recordsIn(text) {
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

export function numbered(count, first = 0) {
  return Array.from({ length: count }, (_, index) => ({ id: first + index }));
}

export function jsonLinesOf(records) {
  return records.map((record) => `${JSON.stringify(record)}\n`).join('');
}

export function byId(records) {
  return records.toSorted((a, b) => a.id - b.id);
}

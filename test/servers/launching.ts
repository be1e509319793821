import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';

const CACHE = join(import.meta.dirname, '../../node_modules/.cache/headwater-servers');
const START_LIMIT_MS = 120_000;
const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

export const execute = (command, args, options) =>
  promisify(execFile)(command, args, { maxBuffer: 1 << 26, ...options });

/** Runs `install(directory)` once for each name, also when several processes ask at the same time. */
export async function installed(name, install) {
  const directory = join(CACHE, name);
  const [lock, done] = [`${directory}.lock`, `${directory}.done`];
  mkdirSync(CACHE, { recursive: true });
  while (!existsSync(done)) {
    if (!takeLock(lock)) {
      await delay(200);
      continue;
    }
    try {
      if (existsSync(done)) break;
      rmSync(directory, { recursive: true, force: true });
      mkdirSync(directory);
      await install(directory);
      writeFileSync(done, '');
    } finally {
      rmSync(lock, { force: true });
    }
  }
  return directory;
}

function takeLock(lock) {
  try {
    writeFileSync(lock, String(process.pid), { flag: 'wx' });
    return true;
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
  }
  try {
    process.kill(Number(readFileSync(lock, 'utf8')) || process.pid, 0);
  } catch (error) {
    if (error.code === 'ESRCH') rmSync(lock, { force: true });
  }
  return false;
}

/** The `bin` directory of a virtual environment that holds the requirement, such as `name==1.2.3`. */
export async function fromPyPI(requirement) {
  const directory = await installed(requirement.replace(/\W+/g, '-'), async (venv) => {
    await execute('python3', ['-m', 'venv', venv]);
    await execute(join(venv, 'bin/python'), ['-m', 'pip', 'install', '--quiet', requirement]);
  });
  return join(directory, 'bin');
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1');
    socket.on('error', () => resolve(false)).on('connect', () => resolve(Boolean(socket.destroy())));
  });
}

/** Starts a server and waits until it listens on the loopback port. One that cannot start rejects, with its output. */
export async function launchServer(command, args, { port, ...options }) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  running.add(child);
  let output = '';
  const keep = (text) => (output = (output + text).slice(-8000));
  child.stdout.on('data', keep);
  child.stderr.on('data', keep);
  child.on('error', keep);
  const closed = new Promise((resolve) => child.on('close', resolve)).then(() => running.delete(child));
  const stop = async (signal = 'SIGKILL') => void (child.kill(signal), await closed);
  for (const deadline = Date.now() + START_LIMIT_MS; !(await accepts(port)); await delay(50)) {
    if (running.has(child) && Date.now() < deadline) continue;
    await stop();
    throw new Error(`${command} did not start:\n${output}`);
  }
  return { child, output: () => output, stop };
}

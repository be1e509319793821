import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { open, rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { codeOf } from '../disk/disk-errors.ts';

// A listening socket shows that a process is alive, where a pid cannot: the kernel closes it the moment the process
// dies, answers for it while it is frozen, and lets another container reach it through a shared volume.

/** The limit is 104 bytes on macOS and 108 on Linux, and Node cuts a longer path short without a word. */
const MAX_SOCKET_PATH_BYTES = 100;
const NOBODY_LISTENS = ['ECONNREFUSED', 'ECONNRESET', 'ENOENT', 'ENOTSOCK', 'ENOTSUP'];
const HAS_SOCKET_FILES = process.platform !== 'win32';

/** Resolves to the function that ends it. */
export async function showLifeSign(directory: string, id: string): Promise<() => Promise<void>> {
  // Some file systems cannot hold a socket. An unwritable directory is reported by the caller's next step.
  const inDirectory = HAS_SOCKET_FILES ? await atShortPath(directory, id, listen).catch(() => undefined) : undefined;
  const server = inDirectory ?? (await listen(machineAddress(id)));
  return async () => {
    await new Promise((resolve) => server.close(resolve));
    await removeLifeSign(directory, id);
  };
}

export async function hasLifeSign(directory: string, id: string): Promise<boolean> {
  if (HAS_SOCKET_FILES && (await atShortPath(directory, id, answers))) return true;
  return answers(machineAddress(id));
}

export function removeLifeSign(directory: string, id: string): Promise<void> {
  return rm(join(directory, socketName(id)), { force: true });
}

function socketName(id: string): string {
  return `lock-${id}.sock`;
}

/** An address outside the directory, which other containers do not see. */
function machineAddress(id: string): string {
  if (process.platform === 'win32') return `\\\\.\\pipe\\headwater-${id}`;
  // Not `tmpdir()`, which differs from one process to another.
  return process.platform === 'linux' ? `\0headwater-${id}` : `/tmp/headwater-${id}.sock`;
}

async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy());
  // Another user's process must be able to connect too. `exclusive` keeps a cluster's primary from holding the socket.
  server.listen({ path, exclusive: true, writableAll: HAS_SOCKET_FILES && !path.startsWith('\0') });
  await once(server, 'listening');
  // Failing to accept a connection does no harm: the caller has its answer by then.
  return server.on('error', () => undefined).unref();
}

async function answers(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    // A frozen listener's queue fills up.
    if (codeOf(error) === 'EAGAIN') return true;
    if (NOBODY_LISTENS.includes(codeOf(error))) return false;
    throw error;
  } finally {
    socket.destroy();
  }
}

async function atShortPath<T>(directory: string, id: string, use: (path: string) => Promise<T>): Promise<T> {
  const path = join(directory, socketName(id));
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return use(path);
  if (existsSync('/proc/self/fd')) {
    const handle = await open(directory, 'r');
    return use(`/proc/self/fd/${handle.fd}/${socketName(id)}`).finally(() => handle.close());
  }
  const link = `/tmp/headwater-${randomBytes(8).toString('hex')}`;
  await symlink(directory, link);
  return use(join(link, socketName(id))).finally(() => rm(link));
}

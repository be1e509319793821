import { randomBytes } from 'node:crypto';
import { readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { Retries } from '../clients/retries.ts';
import { ignoring } from '../disk/disk-errors.ts';
import { hasLifeSign, removeLifeSign, showLifeSign } from './life-sign.ts';
import { stateInUse } from './store-errors.ts';

/** Resolves to the function that releases the lock. */
export type LockDirectory = (directory: string) => Promise<() => Promise<void>>;

interface Holder {
  readonly pid: number;
  readonly host: string;
  readonly since: string;
}

interface Entrant {
  readonly id: string;
  readonly isAlive: boolean;
  /** Undefined while it is still looking for rivals. */
  readonly holder: Holder | undefined;
}

const LOCK_NAME = /^lock-([\da-f]{16})\.json$/;
const RETRY = { delayMs: 15, maxDelayMs: 120, jitter: 1, mostTries: 12 };

/** A pid does not tell whether a holder is this process: another container may have the same. */
const idsInThisProcess = new Set<string>();

/**
 * Each starter enters under a name of its own and then looks for live rivals, so of two at least one sees the other.
 * Nobody takes over a shared name, which is where two that find the same stale lock would both win.
 */
export const lockDirectory: LockDirectory = async (directory) => {
  const id = randomBytes(8).toString('hex');
  // Before the entry, or a rival could find the entry dead and remove it.
  const endLifeSign = await showLifeSign(directory, id);
  idsInThisProcess.add(id);
  const release = async (): Promise<void> => {
    idsInThisProcess.delete(id);
    await endLifeSign();
    await rm(entryPath(directory, id), { force: true });
  };
  try {
    await win(directory, id);
    return release;
  } catch (error) {
    await release().catch(() => undefined);
    throw error;
  }
};

/** Changes nothing. */
export async function isLocked(directory: string): Promise<boolean> {
  return (await entrantsOf(directory)).some(({ isAlive }) => isAlive);
}

async function win(directory: string, id: string): Promise<void> {
  const path = entryPath(directory, id);
  for (const retries = new Retries(RETRY); ; await retries.pause()) {
    await writeFile(path, '');
    const others = (await entrantsOf(directory)).filter((entrant) => entrant.id !== id);
    const rivals = others.filter(({ isAlive }) => isAlive);
    if (rivals.length === 0) {
      const holder: Holder = { pid: process.pid, host: hostname(), since: new Date().toISOString() };
      await writeFile(path, `${JSON.stringify(holder)}\n`);
      await Promise.allSettled(others.map((dead) => removeEntrant(directory, dead.id)));
      return;
    }
    const winner = rivals.find((rival) => rival.holder);
    if (winner || retries.areUsedUp) throw stateInUse(`The state in ${directory}`, describe(winner));
    // Starters that see each other all step back, for different times.
    await rm(path, { force: true });
  }
}

async function entrantsOf(directory: string): Promise<Entrant[]> {
  const entrants: Entrant[] = [];
  for (const name of (await readdir(directory).catch(ignoring('ENOENT'))) ?? []) {
    const id = LOCK_NAME.exec(name)?.[1];
    if (id === undefined) continue;
    entrants.push({ id, isAlive: await hasLifeSign(directory, id), holder: await readHolder(directory, id) });
  }
  return entrants;
}

async function readHolder(directory: string, id: string): Promise<Holder | undefined> {
  try {
    return JSON.parse(await readFile(entryPath(directory, id), 'utf8')) as Holder;
  } catch {
    return undefined;
  }
}

async function removeEntrant(directory: string, id: string): Promise<void> {
  await removeLifeSign(directory, id);
  await rm(entryPath(directory, id), { force: true });
}

function entryPath(directory: string, id: string): string {
  return join(directory, `lock-${id}.json`);
}

function describe(winner: Entrant | undefined): string {
  if (!winner?.holder) return 'another job that is starting';
  const { pid, host, since } = winner.holder;
  const who = idsInThisProcess.has(winner.id) ? `another job in this process (${pid})` : `process ${pid} on ${host}`;
  return `${who}, since ${since}`;
}

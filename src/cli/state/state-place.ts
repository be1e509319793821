import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { CheckpointStore } from '../../../actors/contracts/checkpoint-store.ts';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { MemberStatus } from '../../../actors/contracts/job-status.ts';
import { withoutSecrets } from '../../clients/secrets.ts';
import { directoryStore, discardState, readLatest, type StoredState } from '../../stores/directory-store.ts';
import type { RunOptions } from '../../stream/run-options.ts';
import { checkLocalPath } from '../place-kinds.ts';

export interface FoundState extends StoredState {
  readonly members?: readonly MemberStatus[];
}

/** Where one job's state is, or will be. */
export interface StatePlace {
  /** An absolute path, or a server's address without secrets and the job's name. */
  readonly description: string;
  readonly directory?: string;
  readonly store: CheckpointStore;
  readonly runOptions: Pick<RunOptions, 'state' | 'cluster'>;
  /** Changes nothing. */
  read(): Promise<FoundState>;
  discard(): Promise<void>;
}

export function isClusterUrl(text: string): boolean {
  return /^(nats|tls):\/\//i.test(text);
}

export function isServerUrl(text: string): boolean {
  return isClusterUrl(text) || /^postgres(ql)?:\/\//i.test(text);
}

/** `--cluster` takes `user:password@host:4222`, which must not become a directory's name here. */
export function checkStatePath(argumentName: string, path: string): void {
  checkLocalPath(argumentName, path);
  if (!/^(.*@)?[a-z\d.-]+:\d{4,5}$/i.test(path) || existsSync(path)) return;
  throw invalidOption(
    `${argumentName} looks like a server's address. Begin it with nats:// or postgres://, or with ./ for a directory.`,
  );
}

export function directoryPlace(path: string): StatePlace {
  const directory = resolve(path);
  return {
    description: directory,
    directory,
    store: directoryStore(directory),
    runOptions: { state: directory },
    read: () => readLatest(directory),
    discard: () => discardState(directory),
  };
}

async function postgresPlace(connection: string, name: string): Promise<StatePlace> {
  const { postgresStore } = await import('../../connectors/postgres/store/postgres-store.ts');
  const stored = await import('../../connectors/postgres/store/stored-state.ts');
  const store = postgresStore({ connection, name });
  return {
    description: `'${name}' on ${withoutSecrets(connection)}`,
    store,
    runOptions: { state: store },
    read: async () => (await stored.readLatest({ connection, name })) ?? { latest: undefined, isInUse: false },
    discard: () => stored.discardState({ connection, name }),
  };
}

/** @param name Keys the state on a server. */
export async function placeAt(argumentName: string, text: string, name: string | undefined): Promise<StatePlace> {
  if (!isServerUrl(text)) {
    checkStatePath(argumentName, text);
    return directoryPlace(text);
  }
  if (name === undefined) throw invalidOption(`${argumentName} is a server, which may hold many jobs. Give --name.`);
  return isClusterUrl(text) ? (await import('./cluster-place.ts')).clusterPlace(text, name) : postgresPlace(text, name);
}

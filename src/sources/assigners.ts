import type { Split } from '../../actors/contracts/source.ts';
import { hashOfId } from '../../machines/id-set.ts';
import { SplitQueue } from './split-queue.ts';

export const ASSIGNER_NAMES = ['on-request', 'locality-aware', 'round-robin', 'hash', 'balanced'] as const;
export type AssignerName = (typeof ASSIGNER_NAMES)[number];

export function pushes(name: AssignerName): boolean {
  return name === 'round-robin' || name === 'hash' || name === 'balanced';
}

export interface AssignerState<S> {
  readonly ready: S[];
  /** Of an assigner that pushes: each ready split's reader, which holds only under this parallelism. */
  readonly deal?: { readonly parallelism: number; readonly owners: number[]; readonly turn: number };
}

/** Holds the splits that are ready, and says which go to which reader. */
export interface Assigner<S> {
  readonly size: number;
  add(split: S): void;
  /** Ahead of the others, so that one reader keeps the input's order. */
  takeBack(split: S, subtaskId: number): void;
  /** What this reader should get now. They stay here until they are removed. */
  choose(subtaskId: number, host: string): S[];
  remove(id: string, subtaskId: number): void;
  snapshot(): AssignerState<S>;
}

class OnRequestAssigner<S extends Split> implements Assigner<S> {
  readonly #all = new SplitQueue<S>();
  readonly #isLocalityAware: boolean;
  /** Under `undefined` are the splits that are equally good anywhere. */
  readonly #byHost = new Map<string | undefined, SplitQueue<S>>();

  constructor(isLocalityAware: boolean, restored: AssignerState<S> | undefined) {
    this.#isLocalityAware = isLocalityAware;
    for (const split of restored?.ready ?? []) this.add(split);
  }

  get size(): number {
    return this.#all.size;
  }

  add(split: S): void {
    for (const queue of this.#queuesOf(split)) queue.push(split);
  }

  takeBack(split: S): void {
    for (const queue of this.#queuesOf(split)) queue.unshift(split);
  }

  /** Another host's split is taken last, but it is taken: a remote read beats an idle reader. */
  choose(_subtaskId: number, host: string): S[] {
    const split = this.#byHost.get(host)?.first() ?? this.#byHost.get(undefined)?.first() ?? this.#all.first();
    return split ? [split] : [];
  }

  remove(id: string): void {
    const split = this.#all.delete(id);
    if (split) for (const queue of this.#queuesOf(split)) queue.delete(id);
  }

  snapshot(): AssignerState<S> {
    return { ready: this.#all.toArray() };
  }

  #queuesOf({ hosts }: S): SplitQueue<S>[] {
    if (!this.#isLocalityAware) return [this.#all];
    const local = (hosts?.length ? hosts : [undefined]).map((host) => {
      if (!this.#byHost.has(host)) this.#byHost.set(host, new SplitQueue());
      return this.#byHost.get(host)!;
    });
    return [this.#all, ...local];
  }
}

/** Each split has an owner from the moment it is ready, and waits for that reader if it is down. */
class PushAssigner<S extends Split> implements Assigner<S> {
  readonly #queues: SplitQueue<S>[];
  readonly #byHash: boolean;
  #turn = 0;
  #size = 0;

  constructor(byHash: boolean, parallelism: number, restored: AssignerState<S> | undefined) {
    this.#byHash = byHash;
    this.#queues = Array.from({ length: parallelism }, () => new SplitQueue());
    const deal = restored?.deal?.parallelism === parallelism ? restored.deal : undefined;
    this.#turn = deal?.turn ?? 0;
    restored?.ready.forEach((split, i) => this.add(split, deal?.owners[i]));
  }

  get size(): number {
    return this.#size;
  }

  add(split: S, owner = (this.#byHash ? hashOfId(split.id) : this.#turn++) % this.#queues.length): void {
    this.#change(owner, (queue) => queue.push(split));
  }

  takeBack(split: S, subtaskId: number): void {
    this.#change(subtaskId, (queue) => queue.unshift(split));
  }

  choose(subtaskId: number): S[] {
    return this.#queues[subtaskId]!.toArray();
  }

  remove(id: string, subtaskId: number): void {
    // A replay does not know for whom a recalled split was meant, and may have queued it for another.
    const owner = this.#queues[subtaskId]!.has(id) ? subtaskId : this.#queues.findIndex((queue) => queue.has(id));
    if (owner >= 0) this.#change(owner, (queue) => queue.delete(id));
  }

  snapshot(): AssignerState<S> {
    const owned = this.#queues.map((queue) => queue.toArray());
    const owners = owned.flatMap((splits, owner) => splits.map(() => owner));
    return { ready: owned.flat(), deal: { parallelism: owned.length, owners, turn: this.#turn } };
  }

  /** The size is asked for at every step, which must not cost as much as there are readers. */
  #change(owner: number, change: (queue: SplitQueue<S>) => void): void {
    const queue = this.#queues[owner]!;
    this.#size -= queue.size;
    change(queue);
    this.#size += queue.size;
  }
}

export function createAssigner<S extends Split>(
  name: AssignerName,
  parallelism: number,
  restored: AssignerState<S> | undefined,
): Assigner<S> {
  return pushes(name)
    ? new PushAssigner(name === 'hash', parallelism, restored)
    : new OnRequestAssigner(name === 'locality-aware', restored);
}

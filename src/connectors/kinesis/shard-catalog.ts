import { setTimeout as delay } from 'node:timers/promises';
import type { Shard } from '@aws-sdk/client-kinesis';
import { FatalError, HeadwaterError, isFatal } from '../../../actors/contracts/errors.ts';
import type { EnumeratorContext } from '../../../actors/contracts/split-enumerator.ts';
import type { Catalog, Discovery } from '../../sources/catalog.ts';
import { reportLoss, streamRecreated } from './failures.ts';
import type { KinesisSettings } from './options.ts';
import type { ShardSplit } from './shard-split.ts';
import { StreamClient, type StreamDescription } from './stream-client.ts';

const CREATION = { pollMs: 500, mostPolls: 120 };

/** A shard is with the enumerator or a reader, is read to its end, or was left at the stop of a bounded run. */
type ShardStatus = 'reading' | 'finished' | ShardSplit;

/** Stored as it is. */
export interface ShardMemory {
  readonly stream: string;
  readonly streamCreatedAt: number;
  /** How often the stream was made again. Split ids carry it, since shard ids begin anew. */
  readonly generation: number;
  /** The start, resolved once. */
  readonly startAt?: number;
  /** By split id. A finished shard is forgotten once it has expired. */
  readonly shards: Record<string, ShardStatus>;
  /** The last `unreadSince` of each finished shard. A child that is listed later owes its records from then. */
  readonly finishedAt?: Record<string, number>;
}

export interface Listing {
  readonly streamCreatedAt: number;
  readonly startAt?: number;
  /** From when a shard that is new in this listing owes its records. */
  readonly unreadSince: number;
  readonly stopAt: number;
  readonly shards: readonly { readonly shardId: string; readonly parents: string[]; readonly isClosed: boolean }[];
}

/** Lists the shards, and makes each a split that comes after its parents. */
export class ShardCatalog implements Catalog<ShardSplit, Listing, ShardMemory | undefined> {
  readonly #settings: KinesisSettings;
  readonly #context: EnumeratorContext<ShardSplit>;
  readonly #client: StreamClient;
  #memory: ShardMemory | undefined;
  #nextListingAt = 0;
  #hasListed = false;

  constructor(settings: KinesisSettings, memory: ShardMemory | undefined, context: EnumeratorContext<ShardSplit>) {
    if (memory && nameOf(memory.stream) !== nameOf(settings.stream)) {
      throw new FatalError(
        `The state is of stream '${memory.stream}', not of '${settings.stream}'. Give this job a state of its own.`,
        { code: 'STATE_MISMATCH' },
      );
    }
    this.#settings = settings;
    this.#context = context;
    this.#client = new StreamClient(settings, context);
    this.#memory = memory;
  }

  /** It is called more often than it lists, so that the children of a finished shard are found soon. */
  async discover(signal: AbortSignal): Promise<Discovery<Listing>> {
    if (performance.now() < this.#nextListingAt) return {};
    if (!this.#settings.isBounded) this.#nextListingAt = performance.now() + this.#settings.discoverEveryMs;
    const listing = await this.#list(signal).catch((error: unknown) => {
      // With no shard to read, no reader would fail, and a wrong address would be tried for ever.
      const canWait = this.#hasListed || Object.values(this.#memory?.shards ?? {}).includes('reading');
      if (canWait || isFatal(error) || !(error instanceof HeadwaterError)) throw error;
      throw new FatalError(error.message, error);
    });
    this.#hasListed = true;
    return this.#hasNews(listing) ? { finding: listing } : {};
  }

  accept(listing: Listing): ShardSplit[] {
    const { streamCreatedAt } = listing;
    const before = this.#memoryFor(listing);
    const idOf = (shardId: string): string => splitId(shardId, before.generation);
    const listed = new Set(listing.shards.map(({ shardId }) => idOf(shardId)));
    const shards = Object.fromEntries(
      Object.entries(before.shards).filter(([id, status]) => status !== 'finished' || listed.has(id)),
    );
    const finishedAt = Object.entries(before.finishedAt ?? {}).filter(([id]) => id in shards);
    const splits: ShardSplit[] = [];
    const open = new Set(listing.shards.filter(({ isClosed }) => !isClosed).map(({ shardId }) => idOf(shardId)));
    const add = (split: ShardSplit): void => {
      const stopAt = open.has(split.id) ? listing.stopAt : 'end';
      splits.push(this.#settings.isBounded ? { ...split, stopAt } : split);
      shards[split.id] = 'reading';
    };
    // Also those that are no longer listed: their readers find out whether anything was lost.
    for (const status of Object.values(shards)) if (typeof status === 'object') add(status);
    for (const { shardId, parents } of listing.shards) {
      if (idOf(shardId) in shards) continue;
      const { startAt } = before;
      const after = parents.map(idOf);
      const unreadSince = Math.min(listing.unreadSince, ...after.map((id) => before.finishedAt?.[id] ?? Infinity));
      add({ id: idOf(shardId), after, shardId, streamCreatedAt, unreadSince, startAt });
    }
    // Until it is stored, a process that died would resolve 'latest' anew, and pass over what came meanwhile.
    if (!this.#memory && this.#settings.start === 'latest') this.#context.requestCheckpoint();
    this.#memory = { ...before, shards, finishedAt: Object.fromEntries(finishedAt) };
    return splits;
  }

  finish(splits: ShardSplit[]): void {
    for (const split of splits) {
      const { shards, streamCreatedAt, finishedAt } = this.#memory!;
      if (split.streamCreatedAt !== streamCreatedAt) continue;
      shards[split.id] = split.hasMore ? { ...split, stopAt: undefined, hasMore: undefined } : 'finished';
      if (!split.hasMore)
        this.#memory = { ...this.#memory!, finishedAt: { ...finishedAt, [split.id]: split.unreadSince } };
    }
    if (splits.length > 0) this.#nextListingAt = 0;
  }

  snapshot(): ShardMemory | undefined {
    return this.#memory;
  }

  close(): Promise<void> {
    return this.#client.close();
  }

  async #list(signal: AbortSignal): Promise<Listing> {
    const { clock } = this.#client;
    const askedAt = performance.now();
    const { createdAt, retentionMs } = await this.#describeOnceCreated(signal);
    const warn = (message: string): void => this.#context.warn(message);
    const beganAt = Math.floor(clock.earliest() - (performance.now() - askedAt));
    if (this.#memory && this.#memory.streamCreatedAt !== createdAt) {
      reportLoss(this.#settings, warn, streamRecreated(this.#settings.stream));
    }
    const shards = lineageOf(await this.#client.listShards());
    const listing = { streamCreatedAt: createdAt, unreadSince: beganAt, stopAt: clock.latest(), shards };
    const { start, stream } = this.#settings;
    if (this.#memory || start === 'earliest') return listing;
    const startAt = start === 'latest' ? beganAt : start;
    const horizon = beganAt - retentionMs;
    if (startAt >= horizon) return { ...listing, startAt, unreadSince: Math.min(startAt, beganAt) };
    if (createdAt < horizon) {
      warn(`Stream '${stream}' keeps records only since ${new Date(horizon).toISOString()}, which is after the start.`);
    }
    return listing;
  }

  async #describeOnceCreated(signal: AbortSignal): Promise<StreamDescription> {
    for (let polls = 0; polls < CREATION.mostPolls; polls++) {
      const description = await this.#client.describe(0);
      if (!description.isBeingCreated) return description;
      await delay(CREATION.pollMs, undefined, { signal });
    }
    throw new HeadwaterError(`Stream '${this.#settings.stream}' is still being created. Run again once it is active.`, {
      code: 'KINESIS_FAILED',
    });
  }

  #hasNews({ streamCreatedAt, shards }: Listing): boolean {
    const memory = this.#memory;
    if (memory?.streamCreatedAt !== streamCreatedAt) return true;
    if (Object.values(memory.shards).some((status) => typeof status === 'object')) return true;
    return shards.some(({ shardId }) => !(splitId(shardId, memory.generation) in memory.shards));
  }

  #memoryFor({ streamCreatedAt, startAt }: Listing): ShardMemory {
    const memory = this.#memory;
    if (memory?.streamCreatedAt === streamCreatedAt) return memory;
    const generation = memory ? memory.generation + 1 : 0;
    return { stream: this.#settings.stream, streamCreatedAt, generation, startAt, shards: {} };
  }
}

function splitId(shardId: string, generation: number): string {
  return generation === 0 ? shardId : `${shardId}#${generation}`;
}

function nameOf(stream: string): string {
  return stream.slice(stream.indexOf('/') + 1);
}

function lineageOf(shards: readonly Shard[]): Listing['shards'] {
  const parentsOf = (shard: Shard): string[] =>
    [shard.ParentShardId, shard.AdjacentParentShardId].filter((id) => id !== undefined);
  // A shard may close between the page that shows it open and the page that shows its children.
  const parents = new Set(shards.flatMap(parentsOf));
  return shards.map((shard) => ({
    shardId: shard.ShardId!,
    parents: parentsOf(shard),
    isClosed: shard.SequenceNumberRange?.EndingSequenceNumber !== undefined || parents.has(shard.ShardId!),
  }));
}

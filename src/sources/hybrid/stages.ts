import { Codec, SplitCodec } from '../../../actors/serialization/codec.ts';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { Source, Split } from '../../../actors/contracts/source.ts';
import type { Encoded, EncodedSplit } from '../../../machines/checkpoint.ts';
import { checkSourceShape } from '../../stream/shapes.ts';

/** Where the source before ended. */
export interface HandOver {
  /** What its enumerator's `endState` returned. */
  readonly endState: unknown;
  /** The highest timestamp of all records so far, if any had one. */
  readonly maxTimestamp: number | undefined;
}

export type NextSource<T> = Source<T> | ((handOver: HandOver) => Source<T>);

/** Which source is being read, and the stored value from which every thread makes it. */
export interface StageKey {
  readonly index: number;
  readonly handOver: Encoded | null;
}

/** One source never overlaps another, so a split keeps its own id. */
export interface HybridSplit extends EncodedSplit {
  readonly stage: number;
}

export type ToHybridReader = { readonly stage: StageKey } & (
  { readonly type: 'stage' | 'noMoreSplits' } | { readonly type: 'event'; readonly event: unknown }
);

export type FromHybridReader = { readonly stage: number } & (
  { readonly type: 'ended' } | { readonly type: 'event'; readonly event: unknown }
);

export interface HybridRequest {
  readonly stage: number;
  readonly payload: unknown;
}

export const handOverCodec = new Codec<HandOver>("the hand-over between a hybrid's sources");

export function checkMayBeFollowed(source: Source<unknown>, index: number): void {
  if (source.boundedness !== 'unbounded') return;
  throw invalidOption(
    `Source ${index + 1} of the hybrid is unbounded, so the next would never start. Only the last may be.`,
  );
}

/** One of a hybrid's sources. */
export class Stage<T> {
  readonly key: StageKey;
  readonly source: Source<T>;
  readonly isLast: boolean;
  readonly #splits: SplitCodec;

  constructor(sources: readonly NextSource<T>[], key: StageKey) {
    const { index, handOver } = key;
    const given = sources[index];
    if (!given)
      throw invalidOption(`The state is at source ${index + 1} of a hybrid, which now has ${sources.length}.`);
    this.key = key;
    this.isLast = index === sources.length - 1;
    this.source = typeof given === 'function' ? given(handOverCodec.decode(handOver!)) : given;
    checkSourceShape('hybrid()', this.source);
    if (!this.isLast) checkMayBeFollowed(this.source, index);
    this.#splits = new SplitCodec(`${index + 1} of the hybrid`, this.source);
  }

  wrap(splits: readonly Split[]): HybridSplit[] {
    return this.#splits.encode(splits).map((split) => ({ ...split, stage: this.key.index }));
  }

  /** Those of other stages are left out. */
  unwrap(splits: readonly HybridSplit[]): Split[] {
    return this.#splits.decode(splits.filter(({ stage }) => stage === this.key.index));
  }
}

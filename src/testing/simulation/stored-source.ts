import type { SourceCheckpoint } from '../../../machines/checkpoint.ts';
import type { DiscoveryState } from '../../sources/discovering-enumerator.ts';
import type { HybridState } from '../../sources/hybrid/hybrid-enumerator.ts';
import type { HybridSplit } from '../../sources/hybrid/stages.ts';
import type { ListenerState } from './enumerators.ts';
import type { SimulatedSplit } from './source.ts';

export interface Place {
  readonly id: string;
  readonly where: string;
  readonly position: number;
}

export interface StoredSource {
  readonly discovered: readonly string[];
  readonly heard: readonly string[];
  /** Of the splits that are not finished. */
  readonly places: Place[];
}

/** What a checkpoint says of one simulated source, read with nothing but `JSON.parse`. */
export function readStoredSource({ enumerator, readers }: SourceCheckpoint, isHybrid: boolean): StoredSource {
  const state = isHybrid && enumerator ? (JSON.parse(enumerator.data) as HybridState).enumerator : enumerator;
  const { inner, heard = [] } = state ? (JSON.parse(state.data) as ListenerState) : {};
  const { ready = [], blocked = [], memory = [] } = (inner ?? {}) as Partial<DiscoveryState<SimulatedSplit, string[]>>;
  const splitIn = (data: string): SimulatedSplit =>
    JSON.parse(isHybrid ? (JSON.parse(data) as HybridSplit).data : data) as SimulatedSplit;
  const held = readers.flatMap(({ splits }, subtaskId) =>
    splits.map(({ data }) => ({ ...splitIn(data), where: `with reader ${subtaskId}` })),
  );
  const pending = [...ready, ...blocked].map((split) => ({ ...split, where: 'with the enumerator' }));
  return { discovered: memory, heard, places: [...pending, ...held] };
}

import type { ChartState } from '../../charts/chart.ts';
import type { Arrow, Changes, CheckpointEntry, Entry, Frame, JobView, Problem, Sample, Setup } from '../frame.ts';

/** All frames so far. A history that a frame leaves alone stays the same array. */
export interface Model {
  readonly job: JobView;
  readonly arrows: readonly Arrow[];
  readonly checkpoints: readonly CheckpointEntry[];
  readonly samples: readonly Sample[];
  readonly problems: readonly Problem[];
}

export interface PageState {
  readonly model: Model | undefined;
  readonly link: 'connecting' | 'open' | 'quiet' | 'lost' | 'closed';
  /** What came of the last button. */
  readonly notice: string;
  readonly find: string;
  readonly actorKey: string | undefined;
  readonly showsCheckpoints: boolean;
  readonly showsAllStates: boolean;
  readonly step: number;
  readonly isPlaying: boolean;
}

export interface Page extends PageState {
  readonly setup: Setup;
  readonly charts: Readonly<Record<string, ChartState>>;
  readonly change: (fields: Partial<PageState>) => void;
}

function merged<T extends Entry>(known: readonly T[] = [], { firstId, entries }: Changes<T>): readonly T[] {
  if (entries.length === 0) return known;
  const byId = new Map([...known, ...entries].map((entry) => [entry.id, entry]));
  return [...byId.values()].filter(({ id }) => id >= firstId);
}

export function withFrame(model: Model | undefined, frame: Frame): Model {
  return {
    job: frame.job,
    arrows: merged(model?.arrows, frame.arrows),
    checkpoints: merged(model?.checkpoints, frame.checkpoints),
    samples: merged(model?.samples, frame.samples),
    problems: merged(model?.problems, frame.problems),
  };
}

export function hasEnded({ state }: JobView): boolean {
  return ['finished', 'stopped', 'failed'].includes(state);
}

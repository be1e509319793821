import type { Moment } from '../../inspector/replay/trace-file.ts';
import type { Violation } from './checker.ts';
import { describeSetUp } from './narration.ts';
import { shrink } from './shrink.ts';
import { runTrial } from './trial-run.ts';
import type { Substitutes, TraceEntry } from './trial-world.ts';
import { drawTrial, type Trial } from './trial.ts';

const MOST_STORY_LINES = 40;

export interface SearchResult {
  readonly runs: number;
  /** How often each kind of fault struck. */
  readonly struck: ReadonlyMap<string, number>;
  /** The first seed that broke the guarantee. */
  readonly failure?: { readonly seed: number; readonly violation: Violation };
}

export interface Account {
  readonly trial: Trial;
  readonly violation: Violation | undefined;
  readonly trace: readonly TraceEntry[];
  readonly moments: readonly Moment[];
}

/** Runs the seeds from `first` on, and stops at the first that fails. */
export async function searchSeeds(
  first: number,
  runs: number,
  substitutes: Substitutes,
  onRun?: (runsDone: number) => void,
): Promise<SearchResult> {
  const struck = new Map<string, number>();
  for (let done = 0; done < runs; done++) {
    const seed = first + done;
    const result = await runTrial(drawTrial(seed), substitutes);
    for (const kind of result.struck) struck.set(kind, (struck.get(kind) ?? 0) + 1);
    if (result.violation) return { runs: done + 1, struck, failure: { seed, violation: result.violation } };
    onRun?.(done + 1);
  }
  return { runs, struck };
}

/** One seed's run in full, shrunk if it fails. */
export async function accountOf(seed: number, substitutes: Substitutes): Promise<Account> {
  const drawn = drawTrial(seed);
  const { violation } = await runTrial(drawn, substitutes);
  const failsAlike = async (trial: Trial): Promise<boolean> =>
    (await runTrial(trial, substitutes)).violation?.kind === violation?.kind;
  const trial = violation ? await shrink(drawn, failsAlike) : drawn;
  return { trial, ...(await runTrial(trial, substitutes, true)) };
}

export function storyOf({ trial, trace, violation }: Account): string {
  let lines = trace.flatMap(({ words }) => words ?? []);
  if (violation?.kind === 'never ends') {
    // What follows the last thing of note is the same idle checkpoint over and over.
    const lastOfNote = lines.findLastIndex((line) => !/ (barrier of|acknowledges) /.test(line));
    lines = lines.slice(0, lastOfNote + 1);
  }
  const cut = lines.length - MOST_STORY_LINES;
  const shown = cut > 0 ? [`(${cut} earlier lines)`, ...lines.slice(cut)] : lines;
  return [...describeSetUp(trial), '', ...shown].map((line) => line && `  ${line}`).join('\n');
}

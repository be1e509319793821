import { HeadwaterError } from '../../../actors/contracts/errors.ts';
import { checkOptionNames, checkWholeNumber } from '../../../actors/contracts/options.ts';
import { machines as standardMachines, type Machines } from '../../../machines/index.ts';
import { type Account, accountOf, type SearchResult, searchSeeds, storyOf } from './search.ts';

export interface SimulateOptions {
  /** The first seed. Default: 1. */
  readonly seed?: number;
  /** How many seeds to run, counting up. Default: 100. */
  readonly runs?: number;
  /** Machines to run in the place of the standard ones, such as those that `provide` makes. */
  readonly machines?: Partial<Machines>;
}

export interface SimulationReport {
  readonly runs: number;
  /** How many faults struck, in all runs together. */
  readonly faults: number;
}

export function reportOf({ runs, struck }: SearchResult): SimulationReport {
  return { runs, faults: [...struck.values()].reduce((sum, count) => sum + count, 0) };
}

export function simulationFailed(seed: number, account: Account, replay: string): HeadwaterError {
  return new HeadwaterError(
    `Seed ${seed} breaks the guarantee: ${account.violation!.message.replace(/\.$/, '')}.\n\n${storyOf(account)}\n\nReplay it with: ${replay}`,
    { code: 'SIMULATION_FAILED' },
  );
}

export function replayCommand(seed: number): string {
  return `headwater simulate --seed ${seed} --runs 1`;
}

/** Runs the production machines and actors through seeded faults. Rejects with the story of the first run that fails. */
export async function simulate(options: SimulateOptions = {}): Promise<SimulationReport> {
  checkOptionNames('simulate', options, ['seed', 'runs', 'machines']);
  const { seed = 1, runs = 100, machines } = options;
  checkWholeNumber('seed', seed, 0);
  checkWholeNumber('runs', runs, 1);
  if (machines) checkOptionNames('machines', machines, Object.keys(standardMachines));
  const substitutes = { machines: { ...standardMachines, ...machines } };
  const result = await searchSeeds(seed, runs, substitutes);
  if (!result.failure) return reportOf(result);
  const failed = result.failure.seed;
  const replay = machines
    ? `simulate({ seed: ${failed}, runs: 1, machines }), or with the standard machines: ${replayCommand(failed)}`
    : replayCommand(failed);
  throw simulationFailed(failed, await accountOf(failed, substitutes), replay);
}

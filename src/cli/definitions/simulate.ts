import type { Command } from 'commander';
import type { SimulateOptions } from '../commands/simulate.ts';
import { countUpTo, someText, wholeNumber } from '../option-values.ts';

const SIMULATE_HELP = `
Examples:
  headwater simulate --runs 10000
  headwater simulate --seed 42 --runs 1 --trace trace.json

The same seed always gives the same run. One that breaks the guarantee is
shrunk and told as a story, and the exit status is 1.`;

export function addSimulate(program: Command): void {
  program
    .command('simulate')
    .description('run the runtime through seeded faults on a virtual clock')
    .option('--seed <N>', 'the first seed', wholeNumber, 1)
    .option('--runs <N>', 'how many seeds, counting up', countUpTo(1e9), 100)
    .option('--trace <FILE>', 'write the trace of the run that failed, or else of the last', someText)
    .option('--json', 'print { runs, faults } on standard output')
    .addHelpText('after', SIMULATE_HELP)
    .action(async (options: SimulateOptions) => {
      await (await import('../commands/simulate.ts')).simulate(options);
    });
}

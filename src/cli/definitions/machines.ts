import { Argument, type Command, Option } from 'commander';
import type { MachinesOptions } from '../commands/machines.ts';

/** Listed here so that the help does not load the machines. */
const NAMES = ['job', 'checkpoint-coordinator', 'source-coordinator', 'subtask', 'reader', 'fetcher', 'member'];

const MACHINES_HELP = `
Examples:
  headwater machines reader
  headwater machines job --format dot | dot -Tsvg > job.svg
  headwater machines fetcher --format json

The JSON is a config for XState's createMachine.`;

export function addMachines(program: Command): void {
  program
    .command('machines')
    .description('print the statecharts that run a job')
    .addArgument(new Argument('[NAME]', 'one machine, or else all in one chart').choices(NAMES))
    .addOption(new Option('--format <F>', 'what to print').choices(['mermaid', 'dot', 'json']).default('mermaid'))
    .addHelpText('after', MACHINES_HELP)
    .action(async (name: string | undefined, options: MachinesOptions) => {
      (await import('../commands/machines.ts')).printMachines(name, options);
    });
}

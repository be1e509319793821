import type { Command } from 'commander';
import type { InspectOptions } from '../commands/inspect.ts';
import { someText, wholeNumber } from '../option-values.ts';

const INSPECT_HELP = `
Examples:
  headwater simulate --seed 42 --runs 1 --trace trace.json
  headwater inspect trace.json

It prints the page's URL on standard output, and serves it until Ctrl-C.`;

export function addInspect(program: Command): void {
  program
    .command('inspect')
    .description("step through a simulation's trace in the inspector")
    .argument('<TRACE>', 'a file that simulate --trace wrote')
    .option('--port <N>', 'the port to listen on (default: any that is free)', wholeNumber)
    .option('--host <HOST>', 'the address to listen on (default: 127.0.0.1)', someText)
    .addHelpText('after', INSPECT_HELP)
    .action(async (path: string, options: InspectOptions) => {
      await (await import('../commands/inspect.ts')).inspect(path, options);
    });
}

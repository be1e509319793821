import type { Command } from 'commander';
import type { StatusOptions } from '../commands/status.ts';
import { someText } from '../option-values.ts';

const STATUS_HELP = `
Examples:
  headwater status out/                  every copy into out/
  headwater status .                     every job that was run from here
  headwater status nats://host:4222      every job of a cluster, with its members
  headwater status .headwater/job --json`;

export function addStatus(program: Command): void {
  program
    .command('status')
    .description("show a job's last checkpoint")
    .argument('<STATE>', 'a state or .headwater directory, the TO of a copy, postgres://… or nats://…')
    .option('--name <NAME>', 'only the job of this name', someText)
    .option('--json', 'print one line of JSON for each job')
    .addHelpText('after', STATUS_HELP)
    .action(async (path: string, options: StatusOptions) => {
      await (await import('../commands/status.ts')).status(path, options);
    });
}

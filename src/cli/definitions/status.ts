import type { Command } from 'commander';

const STATUS_HELP = `
Examples:
  headwater status out/                  every copy into out/
  headwater status .                     every job that was run from here
  headwater status .headwater/job --json`;

export function addStatus(program: Command): void {
  program
    .command('status')
    .description("show a job's last checkpoint")
    .argument('<STATE>', 'a state directory, the TO of a copy, or a .headwater directory')
    .option('--json', 'print one line of JSON for each job')
    .addHelpText('after', STATUS_HELP)
    .action(async (path: string, options: { json?: true }) => {
      await (await import('../commands/status.ts')).status(path, options);
    });
}

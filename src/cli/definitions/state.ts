import type { Command } from 'commander';
import { someText } from '../option-values.ts';

const MOVE_HELP = `
Examples:
  headwater state move .headwater/job nats://host:4222
  headwater state move nats://host:4222 .headwater/job --name job
  headwater state move out/ postgres://user@host/db

Stop the job first. It goes on from the new place without reading anything
again, and the old place refuses to run. A move that was cut short is
completed by the same command.`;

export function addState(program: Command): void {
  program
    .command('state')
    .description("move a job's state")
    .command('move')
    .description("move a job's state between a directory, Postgres and a cluster")
    .argument('<A>', 'a state directory, the TO of a copy, postgres://… or nats://…')
    .argument('<B>', 'a directory, postgres://… or nats://…')
    .option('--name <NAME>', "the job's name, which keys its state on a server", someText)
    .addHelpText('after', MOVE_HELP)
    .action(async (from: string, to: string, options: { name?: string }) => {
      await (await import('../commands/state-move.ts')).stateMove(from, to, options);
    });
}

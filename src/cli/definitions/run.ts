import type { Command } from 'commander';
import type { JobOptions } from '../launch/job-launch.ts';
import { stopSignal } from '../launch/stop-signal.ts';
import { withJobOptions } from './job-options.ts';

const RUN_HELP = `
Examples:
  headwater run job.ts
  headwater run job.ts --threads 2 --checkpoint-interval 1s

where job.ts is:
  import { from } from 'headwater';
  import { fileSink, fileSource } from 'headwater/files';

  export default from(fileSource('orders/**/*.csv'))
    .filter((order) => order.status === 'paid')
    .to(fileSink('paid/'));

Each thread imports the module for itself, so threads share no variables.`;

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a job of your own')
    .argument('<JOB>', 'a TypeScript or JavaScript module whose default export is a job')
    .addHelpText('after', RUN_HELP);
  withJobOptions(command, './.headwater/').action(async (path: string, options: JobOptions) => {
    const signal = stopSignal();
    await (await import('../commands/run.ts')).run(path, options, signal);
  });
}

import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { invalidOption } from '../../actors/contracts/errors.ts';
import type { CopyOptions } from './commands/copy.ts';
import { COPY_HELP, PROGRAM_HELP, RUN_HELP, STATUS_HELP } from './help-text.ts';
import type { JobOptions } from './launch/job-launch.ts';
import { stopSignal } from './launch/stop-signal.ts';
import { countUpTo, duration, FORMAT_NAMES, someText } from './option-values.ts';
import { printable } from './output/printable.ts';

const MAX_THREADS = 256;
const MAX_PARALLELISM = 1024;

/** Each command's code is loaded when it is called, so that none pays for the start-up of another. */
export function createProgram(): Command {
  const program = new Command('headwater')
    .description('Reads files in parallel and delivers every record exactly once, whatever crashes and when.')
    .version(packageVersion())
    .addHelpText('after', PROGRAM_HELP)
    .configureOutput({ outputError: (text, write) => write(text.split('\n').map(printable).join('\n')) })
    .exitOverride();
  addCopy(program);
  addRun(program);
  addStatus(program);
  for (const command of program.commands) command.showHelpAfterError(`See 'headwater ${command.name()} --help'.`);
  return program.showHelpAfterError("See 'headwater --help'.");
}

function addCopy(program: Command): void {
  const command = program
    .command('copy')
    .description('copy the records of files to a directory or to standard output')
    .argument('<FROM>', 'a file, a directory, or a glob in quotes')
    .argument('<TO>', 'a directory, or - for standard output')
    .addOption(new Option('--format <F>', "of the input; without it, each file's name decides").choices(FORMAT_NAMES))
    .addOption(new Option('--to-format <F>', 'of the output').choices(FORMAT_NAMES).default('jsonl'))
    .option('--bad-records <fail|skip|DIR>', 'stop at a bad record, drop it, or write it to DIR', someText, 'fail')
    .allowExcessArguments()
    .addHelpText('after', COPY_HELP);
  withJobOptions(command, 'TO/.headwater/').action(async (from: string, to: string, options: CopyOptions) => {
    if (command.args.length > 2) {
      throw invalidOption(
        `copy takes FROM and TO, but got ${command.args.length} paths, beginning with ${from} and ${to}. ` +
          "If the shell expanded a glob, put it in quotes: headwater copy 'in/*.csv' out/",
      );
    }
    const signal = stopSignal();
    await (await import('./commands/copy.ts')).copy(from, to, options, signal);
  });
}

function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a job of your own')
    .argument('<JOB>', 'a TypeScript or JavaScript module whose default export is a job')
    .addHelpText('after', RUN_HELP);
  withJobOptions(command, './.headwater/').action(async (path: string, options: JobOptions) => {
    const signal = stopSignal();
    await (await import('./commands/run.ts')).run(path, options, signal);
  });
}

function addStatus(program: Command): void {
  program
    .command('status')
    .description("show a job's last checkpoint")
    .argument('<STATE>', 'a state directory, the TO of a copy, or a .headwater directory')
    .option('--json', 'print one line of JSON for each job')
    .addHelpText('after', STATUS_HELP)
    .action(async (path: string, options: { json?: true }) => {
      await (await import('./commands/status.ts')).status(path, options);
    });
}

function withJobOptions(command: Command, stateParent: string): Command {
  return command
    .option('--state <DIR>', `where checkpoints are kept (default: under ${stateParent})`, someText)
    .option('--name <NAME>', "the job's name, which keys its state", someText)
    .option('--fresh', 'discard the state and start over; output that is there stays')
    .option('--threads <N>', 'threads that read (default: by cores and input size)', countUpTo(MAX_THREADS))
    .option('--parallelism <N>', 'readers (default: one for each thread)', countUpTo(MAX_PARALLELISM))
    .option('--checkpoint-interval <D>', 'such as 500ms, 5s or 2m (default: 5s)', duration)
    .option('--json', 'print the summary as JSON on standard output');
}

function packageVersion(): string {
  // From dist/src/cli/, where this runs.
  const manifest = readFileSync(new URL('../../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

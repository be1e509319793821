import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { invalidOption } from '../../actors/contracts/errors.ts';
import type { CopyOptions } from './commands/copy.ts';
import type { SimulateOptions } from './commands/simulate.ts';
import { COPY_HELP, PROGRAM_HELP, RUN_HELP, SIMULATE_HELP, STATUS_HELP } from './help-text.ts';
import type { JobOptions } from './launch/job-launch.ts';
import { stopSignal } from './launch/stop-signal.ts';
import {
  byteSize,
  character,
  countUpTo,
  duration,
  INPUT_FORMATS,
  nameList,
  OUTPUT_FORMATS,
  positiveNumber,
  wholeNumber,
  someText,
} from './option-values.ts';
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
  addSimulate(program);
  for (const command of program.commands) command.showHelpAfterError(`See 'headwater ${command.name()} --help'.`);
  return program.showHelpAfterError("See 'headwater --help'.");
}

function addCopy(program: Command): void {
  const command = program
    .command('copy')
    .description('copy the records of files to a directory or to standard output')
    .argument('<FROM>', 'a file, a directory, or a glob in quotes')
    .argument('<TO>', 'a directory, or - for standard output')
    .addOption(new Option('--format <F>', "of the input; without it, each file's name decides").choices(INPUT_FORMATS))
    .addOption(new Option('--to-format <F>', 'of the output').choices(OUTPUT_FORMATS).default('jsonl'))
    .option('--watch [D]', 'keep looking for new files and appended data (default: every 1s)', duration)
    .option('--bad-records <fail|skip|DIR>', 'stop at a bad record, drop it, or write it to DIR', someText, 'fail')
    .option('--rate <N>', 'read at most N records a second', positiveNumber)
    .allowExcessArguments()
    .addHelpText('after', COPY_HELP);
  withFileOptions(withJobOptions(command, 'TO/.headwater/')).action(
    async (from: string, to: string, options: CopyOptions) => {
      if (command.args.length > 2) {
        throw invalidOption(
          `copy takes FROM and TO, but got ${command.args.length} paths, beginning with ${from} and ${to}. ` +
            "If the shell expanded a glob, put it in quotes: headwater copy 'in/*.csv' out/",
        );
      }
      const signal = stopSignal();
      await (await import('./commands/copy.ts')).copy(from, to, options, signal);
    },
  );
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

function addSimulate(program: Command): void {
  program
    .command('simulate')
    .description('run the runtime through seeded faults on a virtual clock')
    .option('--seed <N>', 'the first seed', wholeNumber, 1)
    .option('--runs <N>', 'how many seeds, counting up', countUpTo(1e9), 100)
    .option('--trace <FILE>', 'write the trace of the run that failed, or else of the last', someText)
    .option('--json', 'print { runs, faults } on standard output')
    .addHelpText('after', SIMULATE_HELP)
    .action(async (options: SimulateOptions) => {
      await (await import('./commands/simulate.ts')).simulate(options);
    });
}

function withFileOptions(command: Command): Command {
  return command
    .optionsGroup('Input (guessed for each file where that is safe):')
    .option('--delimiter <C>', "of CSV, such as ';' or tab", character)
    .option('--quote <C>', 'of CSV (default: ")', character)
    .option('--no-quote', 'quotes in CSV are data')
    .option('--header', 'the first row of CSV names the columns')
    .option('--no-header', 'the first row of CSV is data')
    .option('--columns <A,B>', 'those to read; with --no-header, their names', nameList)
    .option('--skip-rows <N>', 'lines above the header of CSV', wholeNumber)
    .option('--encoding <E>', 'of text, such as windows-1250 or shift_jis', someText)
    .optionsGroup('Output:')
    .option('--spreadsheet', 'keep CSV cells such as =1+1 as text')
    .addOption(new Option('--compression <C>', 'of the files written').choices(['gzip']))
    .optionsGroup('Limits:')
    .option('--max-record-bytes <SIZE>', 'of one record of text (default: 64MB)', byteSize)
    .option('--max-depth <N>', 'of nesting (default: 1000)', countUpTo(1e6))
    .option('--max-block-bytes <SIZE>', 'of a decompressed block (default: 128MB)', byteSize);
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

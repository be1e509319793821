import { type Command, Option } from 'commander';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { CopyOptions } from '../commands/copy.ts';
import { stopSignal } from '../launch/stop-signal.ts';
import {
  byteSize,
  character,
  countUpTo,
  duration,
  INPUT_FORMATS,
  nameList,
  OUTPUT_FORMATS,
  positiveNumber,
  someText,
  wholeNumber,
} from '../option-values.ts';
import { withJobOptions } from './job-options.ts';

const COPY_HELP = `
Examples:
  headwater copy 'orders/**/*.csv' out/          each row once, as JSON Lines
  headwater copy events/ out/ --to-format csv
  headwater copy dump.dat out/ --format jsonl --bad-records rejects/
  headwater copy inbox/ out/ --watch --to-format parquet
  headwater copy orders.csv - | head             in order, and with no state

Run it again to resume, or to copy only what is new.`;

export function addCopy(program: Command): void {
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
      await (await import('../commands/copy.ts')).copy(from, to, options, signal);
    },
  );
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

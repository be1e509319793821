import { type Command, Option } from 'commander';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import { withoutSecrets } from '../../clients/secrets.ts';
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
  SASL_MECHANISMS,
  someText,
  streamStart,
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
  headwater copy 's3://lake/raw/*.csv' s3://lake/clean/
  headwater copy kinesis://clicks - --watch --start latest
  headwater copy kafka://localhost:9092/orders postgres://app@localhost/shop \\
    --table orders --upsert-key id --watch

Secrets go in a URL, or in KAFKA_USERNAME, KAFKA_PASSWORD, PGPASSWORD and the
AWS variables. AWS_ENDPOINT_URL names another server for S3 and Kinesis.

Run it again to resume, or to copy only what is new.`;

export function addCopy(program: Command): void {
  const command = program
    .command('copy')
    .description('copy records from files, S3, Kafka or Kinesis to files, S3 or Postgres')
    .argument(
      '<FROM>',
      'a file, a directory, a glob in quotes, s3://BUCKET/PATH, kafka://HOST:PORT/TOPIC or kinesis://STREAM',
    )
    .argument('<TO>', 'a directory, s3://BUCKET/FOLDER, postgres://HOST/DATABASE, or - for standard output')
    .addOption(
      new Option('--format <F>', "of the input; without it, each file's name decides, and messages are json").choices([
        ...INPUT_FORMATS,
        'text',
        'bytes',
      ]),
    )
    .addOption(new Option('--to-format <F>', 'of the output; without it, jsonl').choices(OUTPUT_FORMATS))
    .option('--watch [D]', 'keep reading until stopped; look for new files, partitions or shards every D', duration)
    .option('--bad-records <fail|skip|DIR>', 'stop at a bad record, drop it, or write it to DIR', someText, 'fail')
    .option('--rate <N>', 'read at most N records a second', positiveNumber)
    .allowExcessArguments()
    .addHelpText('after', COPY_HELP);
  withServiceOptions(
    withFileOptions(withJobOptions(command, 'TO/.headwater/ for a directory, else ./.headwater/')),
  ).action(async (from: string, to: string, options: CopyOptions) => {
    if (command.args.length > 2) {
      throw invalidOption(
        `copy takes FROM and TO, but got ${command.args.length} paths, beginning with ${shown(from)} and ${shown(to)}. ` +
          "If the shell expanded a glob, put it in quotes: headwater copy 'in/*.csv' out/",
      );
    }
    const signal = stopSignal();
    await (await import('../commands/copy.ts')).copy(from, to, options, signal);
  });
}

function shown(place: string): string {
  return /:.*[@?]/s.test(place) ? withoutSecrets(place) : place;
}

function withServiceOptions(command: Command): Command {
  return command
    .optionsGroup('From Kafka or Kinesis:')
    .option(
      '--start <WHERE>',
      'of a new job: earliest (default), latest, a time such as 2026-05-01T09:30Z, or committed, with --group',
      streamStart,
    )
    .addOption(
      new Option('--reset <WHERE>', 'go on from there if unread messages are gone').choices(['earliest', 'latest']),
    )
    .addOption(
      new Option('--assigner <A>', 'balanced: move partitions or shards between threads to even their load').choices([
        'round-robin',
        'balanced',
      ]),
    )
    .option('--envelope', 'write { key, value, ... } with the position and time, and not only the value')
    .optionsGroup('From Kafka:')
    .option('--skip-tombstones', 'leave out messages that have no value')
    .option('--group <NAME>', 'a consumer group to tell the offsets, for lag tools', someText)
    .option('--tls', 'connect with TLS')
    .addOption(new Option('--sasl <M>', 'log in; plain, if only the URL asks for it').choices(SASL_MECHANISMS))
    .optionsGroup('To Postgres:')
    .option('--table <NAME>', 'an existing table, with a column for each field', someText)
    .option('--upsert-key <A,B>', 'replace the row that has the same values in these columns', nameList)
    .option('--rejects-table <NAME>', 'set aside there the rows that the table does not take', someText);
}

function withFileOptions(command: Command): Command {
  return command
    .optionsGroup('From files (guessed for each file where that is safe):')
    .option('--delimiter <C>', "of CSV, such as ';' or tab", character)
    .option('--quote <C>', 'of CSV (default: ")', character)
    .option('--no-quote', 'quotes in CSV are data')
    .option('--header', 'the first row of CSV names the columns')
    .option('--no-header', 'the first row of CSV is data')
    .option('--columns <A,B>', 'those to read; with --no-header, their names', nameList)
    .option('--skip-rows <N>', 'lines above the header of CSV', wholeNumber)
    .option('--encoding <E>', 'of text, such as windows-1250 or shift_jis', someText)
    .optionsGroup('To files:')
    .option('--spreadsheet', 'keep CSV cells such as =1+1 as text')
    .addOption(new Option('--compression <C>', 'of the files written').choices(['gzip']))
    .optionsGroup('Limits:')
    .option('--max-record-bytes <SIZE>', 'of one record of text (default: 64MB)', byteSize)
    .option('--max-depth <N>', 'of nesting (default: 1000)', countUpTo(1e6))
    .option('--max-block-bytes <SIZE>', 'of a decompressed block (default: 128MB)', byteSize);
}

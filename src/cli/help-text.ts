export const PROGRAM_HELP = `
Examples:
  headwater copy 'orders/**/*.csv' out/
  headwater run job.ts --threads 2
  headwater status out/

Stop or kill a job at any moment: the same command goes on from its last
checkpoint. Exit status: 0 done or stopped cleanly, 1 failed, 2 wrong call.`;

export const COPY_HELP = `
Examples:
  headwater copy 'orders/**/*.csv' out/          each row once, as JSON Lines
  headwater copy events/ out/ --to-format csv
  headwater copy dump.dat out/ --format jsonl --bad-records rejects/
  headwater copy inbox/ out/ --watch --to-format parquet
  headwater copy orders.csv - | head             in order, and with no state

Run it again to resume, or to copy only what is new.`;

export const RUN_HELP = `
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

export const STATUS_HELP = `
Examples:
  headwater status out/                  every copy into out/
  headwater status .                     every job that was run from here
  headwater status .headwater/job --json`;

export const SIMULATE_HELP = `
Examples:
  headwater simulate --runs 10000
  headwater simulate --seed 42 --runs 1 --trace trace.json

The same seed always gives the same run. One that breaks the guarantee is
shrunk and told as a story, and the exit status is 1.`;

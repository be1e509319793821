import type { Command } from 'commander';
import { countUpTo, duration, someText } from '../option-values.ts';

const MAX_THREADS = 256;
const MAX_PARALLELISM = 1024;

export function withJobOptions(command: Command, stateParent: string): Command {
  return command
    .option('--state <DIR>', `where checkpoints are kept (default: under ${stateParent})`, someText)
    .option('--name <NAME>', "the job's name, which keys its state", someText)
    .option('--fresh', 'discard the state and start over; output that is there stays')
    .option('--threads <N>', 'threads that read (default: by cores and input size)', countUpTo(MAX_THREADS))
    .option('--parallelism <N>', 'readers (default: one for each thread)', countUpTo(MAX_PARALLELISM))
    .option('--checkpoint-interval <D>', 'such as 500ms, 5s or 2m (default: 5s)', duration)
    .option('--json', 'print the summary as JSON on standard output');
}

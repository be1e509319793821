import { type Command, InvalidArgumentError } from 'commander';
import { countUpTo, duration, nameList, someText } from '../option-values.ts';

const MAX_THREADS = 256;
const MAX_PARALLELISM = 1024;

function portNumber(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) < 65_536) return Number(text);
  throw new InvalidArgumentError('Give a port from 0 to 65535, or put --ui after the arguments.');
}

export function withJobOptions(command: Command, stateParent: string): Command {
  return command
    .option('--state <DIR>', `for checkpoints, or postgres://… (default: under ${stateParent})`, someText)
    .option('--name <NAME>', "the job's name, which keys its state", someText)
    .option('--fresh', 'discard the state and start over; output that is there stays')
    .option('--threads <N>', 'threads that read (default: by cores and input size)', countUpTo(MAX_THREADS))
    .option('--parallelism <N>', 'readers (default: one for each thread)', countUpTo(MAX_PARALLELISM))
    .option('--checkpoint-interval <D>', 'such as 500ms, 5s or 2m (default: 5s)', duration)
    .option('--cluster <URL>', 'share the job through NATS JetStream, at nats://…', someText)
    .option('--lease <D>', "before a silent member's work is handed on (default: 4s)", duration)
    .option('--ui [PORT]', 'serve the inspector, /metrics and /health', portNumber)
    .option('--ui-host <HOST>', 'the address that it listens on (default: 127.0.0.1)', someText)
    .option('--ui-allowed-hosts <A,B>', 'further names by which it is reached', nameList)
    .option('--faults', 'give it buttons that kill a reader or an enumerator')
    .option('--json', 'print the summary as JSON on standard output');
}

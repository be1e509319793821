#!/usr/bin/env node
import { CommanderError } from 'commander';
import { codeOf, reasonOf } from '../disk/disk-errors.ts';
import { exitStatusOf, explain } from './output/explanation.ts';
import { say } from './output/messages.ts';
import { createProgram } from './definitions/program.ts';

const EXIT_POLL_MS = 100;

function reportFailure(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    say(`error: ${explain(error)}`);
    process.exitCode = exitStatusOf(error);
  }
}

/** A job's module may have left a timer or a connection open, which would keep the process for ever. */
function exitOnceFlushed(): void {
  setInterval(() => {
    if (process.stdout.writableLength + process.stderr.writableLength === 0) process.exit();
  }, EXIT_POLL_MS).unref();
}

// Ending at once is as safe as a crash, and takes no checkpoint that would cover the lines that were not delivered.
process.stdout.on('error', (error) => {
  if (codeOf(error) === 'EPIPE') process.exit(0);
  say(`error: Cannot write to standard output: ${reasonOf(error)}. Fix that, and run again.`);
  process.exit(1);
});
// The job matters more than the messages about it.
process.stderr.on('error', () => undefined);
process.on('uncaughtException', (error) => {
  reportFailure(error);
  process.exit(1);
});

await createProgram().parseAsync().catch(reportFailure);
exitOnceFlushed();

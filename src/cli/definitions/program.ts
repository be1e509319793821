import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { withoutSecrets } from '../../clients/secrets.ts';
import { addCopy } from './copy.ts';
import { addInspect } from './inspect.ts';
import { addMachines } from './machines.ts';
import { addRun } from './run.ts';
import { addSimulate } from './simulate.ts';
import { addState } from './state.ts';
import { addStatus } from './status.ts';
import { printable } from '../output/printable.ts';

const PROGRAM_HELP = `
Examples:
  headwater copy 'orders/**/*.csv' out/
  headwater run job.ts --threads 2
  headwater status out/

Stop or kill a job at any moment: the same command goes on from its last
checkpoint. Exit status: 0 done or stopped cleanly, 1 failed, 2 wrong call.`;

/** Each command's code is loaded when it is called, so that none pays for the start-up of another. */
export function createProgram(): Command {
  const program = new Command('headwater')
    .description('Reads files in parallel and delivers every record exactly once, whatever crashes and when.')
    .version(packageVersion())
    .addHelpText('after', PROGRAM_HELP)
    .configureOutput({
      outputError: (text, write) => write(withoutSecretArguments(text).split('\n').map(printable).join('\n')),
    })
    .exitOverride();
  addCopy(program);
  addRun(program);
  addStatus(program);
  addState(program);
  addMachines(program);
  addSimulate(program);
  addInspect(program);
  for (const command of program.commands) command.showHelpAfterError(`See 'headwater ${command.name()} --help'.`);
  return program.showHelpAfterError("See 'headwater --help'.");
}

/** Commander quotes a word that it cannot place, and that may be a server's address. */
function withoutSecretArguments(text: string): string {
  return process.argv
    .map((word) => word.replace(/^--[\w-]+=/, ''))
    .filter((value) => /:.*[@?]/s.test(value))
    .reduce((shown, address) => shown.replaceAll(address, () => withoutSecrets(address)), text);
}

function packageVersion(): string {
  // From dist/src/cli/definitions/, where this runs.
  const manifest = readFileSync(new URL('../../../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

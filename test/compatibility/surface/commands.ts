import { createProgram } from '../../../dist/src/cli/definitions/program.js';
import { project, until } from '../../src/cli/command.ts';

function linesOf(command, path) {
  const withChoices = (line, choices = []) => [line, ...choices.map((choice) => `${line} = ${choice}`)];
  return [
    path,
    ...command.registeredArguments.flatMap((argument, index) => {
      const name = `${argument.name()}${argument.variadic ? '...' : ''}`;
      return withChoices(`${path} (${index + 1} ${name})${argument.required ? '' : '?'}`, argument.argChoices);
    }),
    ...command.options.flatMap((option) => withChoices(`${path} ${option.flags}`, option.argChoices)).sort(),
    ...command.commands.flatMap((subcommand) => linesOf(subcommand, `${path} ${subcommand.name()}`)),
  ];
}

export const commands = () => linesOf(createProgram(), 'headwater');

export function keysOf(path, value) {
  if (Array.isArray(value)) return value.flatMap((element) => keysOf(`${path}[]`, element));
  if (typeof value !== 'object' || value === null) return [];
  return Object.keys(value)
    .sort()
    .flatMap((key) => [`${path}.${key}`, ...keysOf(`${path}.${key}`, value[key])]);
}

const HALF_WAY_JOB = `
import { from } from 'headwater';
import { fileSource } from 'headwater/files';
export default from(fileSource('in.csv'), { rateLimit: { perSecond: 5 } }).forEachBatch(() => console.error('a batch'));`;

/** From the real commands. The state that `status` sees is half-way through a file, and has been moved. */
export async function jsonOutputs() {
  const space = project({
    'in.csv': `id\n${'1\n'.repeat(1000)}`,
    'job.js': HALF_WAY_JOB,
    'package.json': '{"type":"module"}',
  });
  async function keysPrinted(command, { ended }) {
    const { status, stdout, stderr } = await ended;
    if (status !== 0) throw new Error(`headwater ${command} failed: ${stderr}`);
    return keysOf(`${command} `, JSON.parse(stdout));
  }
  const keysOfCall = (command, ...args) => keysPrinted(command, space.start([command, ...args, '--json']));
  async function runAndStatus() {
    const job = space.start(['run', 'job.js', '--state', 'state', '--threads', '1', '--json']);
    await until(() => job.printed.stderr.includes('a batch') || job.child.exitCode !== null);
    job.child.kill('SIGTERM');
    const summary = await keysPrinted('run', job);
    await space.run('state', 'move', 'state', 'elsewhere');
    return [...summary, ...(await keysOfCall('status', 'state'))];
  }
  const outputs = [keysOfCall('copy', 'in.csv', 'out'), runAndStatus(), keysOfCall('simulate', '--runs', '1')];
  return (await Promise.all(outputs)).flat();
}

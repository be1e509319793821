// A coordinator whose readers each run in a process of their own. One of them is killed, and nothing is lost.
//   npx jiti examples/readers-in-processes.ts
import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { from, type Job, sequence } from 'headwater';
import { type Mailbox, runReader, startCoordinator } from 'headwater/actors';
import { fileSink, jsonLines } from 'headwater/files';

const COUNT = 20_000;
const JITI = fileURLToPath(new URL('../node_modules/jiti/lib/jiti-cli.mjs', import.meta.url));

const job = (output: string): Job =>
  from(sequence(1, COUNT, { splits: 8 }), { rateLimit: { perCheckpoint: COUNT / 10 } })
    .map((n) => ({ n }))
    .to(fileSink(output, { format: jsonLines() }));

async function coordinate(): Promise<void> {
  // Imported here, since it makes a temporary directory that the readers have no need of.
  const { directory, figure, linesIn } = await import('./trial-ground.ts');
  const kills: (() => void)[] = [];

  function mailboxFor({ subtaskId }: { subtaskId: number }): Mailbox {
    const child = fork(JITI, [fileURLToPath(import.meta.url), '--reader']);
    const exited = new Promise((resolve) => child.on('exit', resolve));
    console.log(`Reader ${subtaskId} starts in process ${child.pid}.`);
    kills.push(() => child.kill('SIGKILL'));
    return {
      send: (letter) => child.send(letter),
      listen: (receive, lost) => child.on('message', receive).on('error', lost).on('disconnect', lost),
      close() {
        child.kill();
        return exited;
      },
    };
  }

  const running = startCoordinator(job, { params: directory, parallelism: 2, checkpointInterval: '50ms', mailboxFor });
  running.on('restart', ({ subtaskId, error }) => console.log(`Reader ${subtaskId} failed. ${error.message}`));
  while (running.status().committed.written === 0) await running.checkpoint();
  kills[0]!();
  await running.done;

  const lines = linesIn(directory);
  console.log(`Expected ${figure(COUNT)}, found ${figure(lines.length)}, ${figure(new Set(lines).size)} distinct.`);
}

if (process.argv.includes('--reader')) {
  await runReader(job, {
    send: (letter) => process.send!(letter, undefined, {}, () => undefined),
    listen: (receive, lost) => process.on('message', (letter) => receive(letter as string)).on('disconnect', lost),
    close: () => process.connected && process.disconnect(),
  });
} else {
  await coordinate();
}

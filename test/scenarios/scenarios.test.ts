// Each .txt file beside this one is a story: commands, a line of dashes, and what the runtime did in answer.
// `npx vitest run test/scenarios -u` rewrites the answers.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PuppetSource } from './puppet-source.ts';
import { BACKOFF_MS, TIMEOUT_MS, VirtualJob } from './virtual-job.ts';

function commandsFor(job, source, log) {
  const holderOf = (id) => source.readers.find((reader) => reader.holds(id));
  return [
    [
      /^start (\d) readers?( with failover by job)?$/,
      (count, byJob) => job.start(source, { parallelism: Number(count), failover: byJob ? 'job' : 'reader' }),
    ],
    [/^the enumerator has no replay$/, () => (source.canReplay = false)],
    [/^discover (.+)$/, (ids) => source.enumerator.discover(ids.split(' '))],
    [/^assign (\w) to reader (\d)$/, (id, subtaskId) => source.enumerator.assign(id, Number(subtaskId))],
    [/^recall (\w) from reader (\d)$/, (id, subtaskId) => source.enumerator.recall(id, Number(subtaskId))],
    [/^signal no more splits$/, () => source.enumerator.signalEnd()],
    [/^read (\w)$/, (id) => holderOf(id).read(id)],
    [/^finish (\w)$/, (id) => holderOf(id).finish(id)],
    [/^reader (\d) asks$/, (subtaskId) => source.readers[subtaskId].ask()],
    [/^reader (\d) sends (\w+)$/, (subtaskId, event) => source.readers[subtaskId].send(event)],
    [/^checkpoint$/, () => void job.actor.checkpoint()],
    [/^stop$/, () => job.actor.stop()],
    [/^crash reader (\d)$/, (subtaskId) => source.readers[subtaskId].crash()],
    [/^crash enumerator$/, () => source.enumerator.crash()],
    [/^crash process$/, () => job.crash()],
    [/^hold (store|commit|prepare)$/, (step) => job.hold(step)],
    [/^release (store|commit|prepare)$/, (step) => job.release(step)],
    [/^wait for the backoff$/, () => job.settle(BACKOFF_MS)],
    [/^wait for the timeout$/, () => job.settle(TIMEOUT_MS)],
    [/^show output$/, () => log(`output: ${job.committed.join(' ') || 'nothing'}`)],
  ];
}

async function retell(story) {
  const transcript = [];
  const log = (line) => transcript.push(line);
  const job = new VirtualJob(log);
  const commands = commandsFor(job, new PuppetSource(log), log);
  const blocks = [];
  for (const block of story.trim().split('\n\n')) {
    const lines = block.split('\n----')[0].split('\n');
    for (const line of lines.filter((text) => !text.startsWith('#'))) {
      const command = commands.find(([pattern]) => pattern.test(line));
      if (!command) throw new Error(`Unknown command: ${line}`);
      await command[1](...command[0].exec(line).slice(1));
      await job.settle();
    }
    blocks.push([...lines, '----', ...transcript.splice(0)].join('\n'));
  }
  return `${blocks.join('\n\n')}\n`;
}

test.each(readdirSync(import.meta.dirname).filter((name) => name.endsWith('.txt')))('%s', async (name) => {
  const path = `${import.meta.dirname}/${name}`;
  await expect(await retell(readFileSync(path, 'utf8'))).toMatchFileSnapshot(path);
});

import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { byId, jsonLinesOf, numbered, recordsIn, until, workspace } from './command.ts';

const PER_FILE = 30_000;
const ALL = numbered(4 * PER_FILE);
const INPUT = Object.fromEntries(
  [0, 1, 2, 3].map((n) => [`in/${n}.jsonl`, jsonLinesOf(numbered(PER_FILE, n * PER_FILE))]),
);

describe('copy to standard output', () => {
  it("keeps the input's order, and no state", async () => {
    const space = workspace(INPUT);
    const { status, stdout } = await space.run('copy', 'in', '-');
    expect(status).toBe(0);
    expect(stdout === jsonLinesOf(ALL)).toBe(true);
    expect(space.list()).toEqual(['in']);
  });

  it('gives whole lines, each once, on several threads', async () => {
    const { stdout } = await workspace(INPUT).run('copy', 'in', '-', '--threads', '2', '--parallelism', '4');
    expect(jsonLinesOf(byId(recordsIn(stdout))) === jsonLinesOf(ALL)).toBe(true);
  });

  it('writes one CSV header, whatever the threads, readers and checkpoints', async () => {
    const options = ['--to-format', 'csv', '--threads', '2', '--parallelism', '3', '--checkpoint-interval', '1ms'];
    const { stdout } = await workspace(INPUT).run('copy', 'in', '-', ...options);
    const [header, ...rows] = stdout.trimEnd().split('\r\n');
    expect([header, rows.length, rows.includes('id')]).toEqual(['id', ALL.length, false]);
  });

  it.each(['1', '2'])('reads no further than its consumer takes, on %s threads', async (threads) => {
    const job = workspace(INPUT).start(['copy', 'in', '-', '--threads', threads]);
    job.child.stdout.pause();
    const [, share] = await until(() => /^(\d+)% .* records/m.exec(job.printed.stderr));
    expect(Number(share)).toBeLessThan(90);
    job.child.stdout.resume();
    expect(recordsIn((await job.ended).stdout)).toHaveLength(ALL.length);
  });

  it.each(['1', '2'])('ends quietly when the pipe is closed, on %s threads', async (threads) => {
    const job = workspace(INPUT).start(['copy', 'in', '-', '--threads', threads]);
    await once(job.child.stdout, 'data');
    job.child.stdout.destroy();
    const { status, stderr } = await job.ended;
    expect(status).toBe(0);
    expect(stderr).not.toMatch(/error|warning|Finished|EPIPE/i);
  });

  it('fails when standard output cannot be written', async () => {
    const space = workspace({ 'in.jsonl': '{}\n', 'read-only': '' });
    const stdout = openSync(space.pathOf('read-only'), 'r');
    const { status, stderr } = await space.start(['copy', 'in.jsonl', '-'], { stdout }).ended;
    closeSync(stdout);
    expect(status).toBe(1);
    expect(stderr).toMatch(/^error: Cannot write to standard output: .*\n$/);
  });
});

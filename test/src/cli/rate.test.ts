import { describe, expect, it } from 'vitest';
import { jsonLinesOf, numbered, until, workspace } from './command.ts';

describe('copy --rate', () => {
  it('holds the records back while checkpoints pass, and may be changed for the rest', async () => {
    const space = workspace({ 'in.jsonl': jsonLinesOf(numbered(500)) });
    const slow = space.start(['copy', 'in.jsonl', 'out', '--rate', '2.5', '--checkpoint-interval', '20ms', '--json']);
    await until(() => space.dataFiles('out').length > 0);
    slow.child.kill('SIGINT');
    expect(JSON.parse((await slow.ended).stdout)).toMatchObject({ status: 'stopped' });
    expect(space.records('out').length).toBeLessThan(500);
    expect(await space.run('copy', 'in.jsonl', 'out', '--rate', '100000')).toMatchObject({ status: 0 });
    expect(space.records('out')).toEqual(numbered(500));
  });

  it.each(['0', '-1', 'fast'])('refuses %s by name', async (rate) => {
    const ended = await workspace({ 'in.jsonl': '' }).run('copy', 'in.jsonl', 'out', '--rate', rate);
    expect(ended).toMatchObject({ status: 2, stderr: expect.stringContaining('--rate') });
  });
});

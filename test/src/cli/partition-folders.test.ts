import { expect, it } from 'vitest';
import { workspace } from './command.ts';

it('warns once that partition folders do not become fields, unless the input names the folder', async () => {
  const space = workspace({ 'in/year=2020/a.jsonl': '{"id":1}\n', 'in/year=2021/a=b.jsonl': '{"id":2}\n' });
  const warnings = async (input) => (await space.run('copy', input, '-')).stderr.match(/folders such as [^,]*/g);
  expect(await warnings('in')).toEqual(['folders such as year=2020']);
  expect(await warnings('in/year=2021')).toBeNull();
});

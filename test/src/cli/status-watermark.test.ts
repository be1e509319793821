import { expect, it } from 'vitest';
import { project } from './command.ts';

const JOB = `
  import { defineSource, from } from 'headwater';
  const source = defineSource({
    endless: true,
    discover: () => [{ id: 'only' }],
    read: (resume) => [{ records: [86_400_001, 5, 0], resume }],
  });
  export default from(source, { watermarks: { timestamp: (n) => n }, endWhen: (n) => n === 0 }).forEachBatch(() => {});
`;

it('shows the watermark and the late records', async () => {
  const space = project({ 'job.mjs': JOB });
  expect(await space.run('run', 'job.mjs', '--threads', '1')).toMatchObject({ status: 0 });
  const [json, text] = await Promise.all([space.run('status', '.', '--json'), space.run('status', '.')]);
  expect(JSON.parse(json.stdout)).toMatchObject({ watermark: 86_400_000, lateRecords: 1 });
  expect(text.stdout).toMatch(/watermark +1970-01-02T00:00:00\.000Z, 1 late record\n/);
});

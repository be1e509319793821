import { until } from './command.ts';

/** The text of a job that writes the ids 0 and 1, and then waits until a file named `go` appears before it writes 2. */
export const WAITING_JOB = `
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { defineSource, from } from 'headwater';
import { fileSink } from 'headwater/files';

const source = defineSource({
  discover: () => [{ id: 'only', next: 0 }],
  async *read(split, { signal }) {
    for (let id = split.next; id < 3; id++) {
      while (id === 2 && !existsSync('go')) await setTimeout(5, undefined, { signal });
      yield { records: [{ id }], resume: { ...split, next: id + 1 } };
    }
  },
});
export default from(source).to(fileSink('out'));
`;

export async function startWaitingJob(space, options = {}) {
  const job = space.start(['run', 'job.mjs', '--json', '--checkpoint-interval', '10ms'], options);
  await until(() => space.records('out').length === 2);
  return job;
}

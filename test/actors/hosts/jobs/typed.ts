import { from, type Job, sequence } from 'headwater';

const job: Job = from(sequence(1, 12))
  .filter((n: number) => n > 2)
  .forEachBatch(() => undefined);

export default job;

import { from, run, sequence } from 'headwater';
import { postgresSink } from 'headwater/postgres';
import { rowAt } from './postgres-rows.ts';

const job = from(sequence(1, Number(process.env.BENCH_ROWS)))
  .map(rowAt)
  .to(postgresSink({ connection: process.env.BENCH_POSTGRES!, table: 'events' }));
await run(job, { state: 'state', checkpointInterval: '1s' });

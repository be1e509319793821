// The baseline for Postgres: one COPY, with no checkpoints, and no escaping since these rows need none.
import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { rowAt } from './postgres-rows.ts';

const ROWS_PER_WRITE = 1000;

function* blocks(rows: number): Generator<string> {
  for (let first = 1; first <= rows; first += ROWS_PER_WRITE) {
    let text = '';
    for (let next = first; next < first + ROWS_PER_WRITE && next <= rows; next++) {
      const { id, at, name, action, country, amount, page } = rowAt(next);
      text += `${id}\t${at}\t${name}\t${action}\t${country}\t${amount}\t${page}\n`;
    }
    yield text;
  }
}

const client = new pg.Client(process.env.BENCH_POSTGRES);
await client.connect();
await pipeline(blocks(Number(process.env.BENCH_ROWS)), client.query(copyStreams.from('COPY events FROM STDIN')));
await client.end();

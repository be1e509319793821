import { describe, it } from 'vitest';
import { checkSink } from '../../../src/testing/index.ts';
import { usePostgres } from './database.ts';

const db = usePostgres();

describe('checkSink', () => {
  it.each([
    ['appending', {}],
    ['upserting', { key: 'id', rejects: 'rejects' }],
  ])('passes when %s', (_, options) =>
    checkSink(async () => {
      const table = await db.table(`id text ${options.key ? 'PRIMARY KEY' : ''}, text text`);
      return { createSink: () => table.sink(options), readCommitted: () => table.rows() };
    }),
  );
});

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { csv, fileSink, fileSource } from '../../../../src/connectors/files/index.ts';
import { from, run, sequence } from '../../../../src/index.ts';

it.each([[['a']], [['a', 'b', 'c']]])(
  'reads back its own record of only empty cells, with the columns %j',
  async (columns) => {
    const directory = mkdtempSync(join(tmpdir(), 'headwater-'));
    onTestFinished(() => rmSync(directory, { recursive: true }));
    const written = ['1', '', '3'].map((cell) => Object.fromEntries(columns.map((name) => [name, cell])));
    await run(
      from(sequence(0, 2))
        .map((i) => written[i])
        .to(fileSink(directory, { format: csv() })),
    );
    const read = [];
    for await (const record of from(fileSource(directory)).records()) read.push(record);
    expect(read).toEqual(written);
  },
);

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { countDataFiles } from '../../../src/cli/launch/job-directories.ts';
import { fileSink } from '../../../src/connectors/files/index.ts';
import { from, run, sequence } from '../../../src/index.ts';

it('counts the data files in partitions, so that a new job warns of them', async () => {
  const output = mkdtempSync(join(tmpdir(), 'headwater-'));
  onTestFinished(() => rmSync(output, { recursive: true }));
  await run(from(sequence(1, 3)).to(fileSink(output, { partitionBy: (number) => ({ odd: number % 2, number }) })));
  expect(await countDataFiles(output)).toBe(3);
});

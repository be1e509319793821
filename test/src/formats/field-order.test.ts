import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { csv, fileSink, fileSource, parquet } from '../../../src/connectors/files/index.ts';
import { from, run } from '../../../src/index.ts';
import { scratchDirectory, scratchFile } from '../connectors/files/scratch-directory.ts';

const TABLE = 'land,2020,2019,note\r\nPeru,1,2,x\r\n';

async function copy(path, format) {
  const out = scratchDirectory({});
  await run(from(fileSource(path)).to(fileSink(out, { format })));
  return join(
    out,
    readdirSync(out).find((name) => name.endsWith(format.extension)),
  );
}

it('columns named by numbers keep their places in CSV output, also by way of Parquet', async () => {
  const path = scratchFile('a.csv', TABLE);
  for (const input of [path, await copy(path, parquet())]) {
    expect(readFileSync(await copy(input, csv()), 'utf8')).toBe(TABLE);
  }
});

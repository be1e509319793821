// The baseline for Parquet: a row group at a time, with no checkpoints and no syncs.
import { closeSync, openSync, writeSync } from 'node:fs';
import { asyncBufferFromFile, parquetMetadataAsync, parquetReadObjects } from 'hyparquet';
import { type InputEvent, isKept, reshape } from './event-work.ts';

const WRITE_CHARACTERS = 64 * 1024;

const file = await asyncBufferFromFile(process.env.BENCH_INPUT!);
const metadata = await parquetMetadataAsync(file);
const output = openSync('out/events.jsonl', 'w');
let rowStart = 0;
let text = '';
for (const group of metadata.row_groups) {
  const rowEnd = rowStart + Number(group.num_rows);
  for (const event of (await parquetReadObjects({ file, metadata, rowStart, rowEnd })) as InputEvent[]) {
    if (isKept(event)) text += `${JSON.stringify(reshape(event))}\n`;
    if (text.length < WRITE_CHARACTERS) continue;
    writeSync(output, text);
    text = '';
  }
  rowStart = rowEnd;
}
writeSync(output, text);
closeSync(output);

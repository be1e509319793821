// The baseline for JSON Lines: no checkpoints, no syncs, and no turns of the event loop.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { type InputEvent, isKept, reshape } from './event-work.ts';

const BLOCK_BYTES = 64 * 1024;
const LF = 0x0a;

function convert(text: string): string {
  let converted = '';
  for (let at = 0, end; (end = text.indexOf('\n', at)) >= 0; at = end + 1) {
    const event = JSON.parse(text.slice(at, end)) as InputEvent;
    if (isKept(event)) converted += `${JSON.stringify(reshape(event))}\n`;
  }
  return converted;
}

const input = openSync(process.env.BENCH_INPUT!, 'r');
const output = openSync('out/events.jsonl', 'w');
const block = Buffer.allocUnsafe(BLOCK_BYTES);
for (let carried = 0, count; (count = readSync(input, block, carried, BLOCK_BYTES - carried, null)) > 0;) {
  const filled = carried + count;
  const end = block.lastIndexOf(LF, filled - 1) + 1;
  writeSync(output, convert(block.toString('utf8', 0, end)));
  carried = block.copy(block, 0, end, filled);
}
closeSync(output);

// The baseline for CSV. A listener and writes in blocks spare it a promise and a write for each record.
import { closeSync, createReadStream, openSync, writeSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { parse } from 'csv-parse';
import { type InputEvent, isKept, reshape } from './event-work.ts';

const BLOCK_CHARACTERS = 64 * 1024;

const output = openSync('out/events.jsonl', 'w');
let converted = '';
const parser = parse({ columns: true }).on('data', (event: InputEvent) => {
  if (isKept(event)) converted += `${JSON.stringify(reshape(event))}\n`;
  if (converted.length < BLOCK_CHARACTERS) return;
  writeSync(output, converted);
  converted = '';
});
await pipeline(createReadStream(process.env.BENCH_INPUT!), parser);
writeSync(output, converted);
closeSync(output);

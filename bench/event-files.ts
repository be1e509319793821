import { writeFileSync } from 'node:fs';
import { mkdir, open } from 'node:fs/promises';
import { join } from 'node:path';
import { fileWriter, ParquetWriter, schemaFromColumnData } from 'hyparquet-writer';
import { LineDigest } from './line-digest.ts';
import { type InputEvent, isKept, reshape } from './programs/event-work.ts';

const TYPES = ['view', 'cart', 'order', 'ping'];
const COUNTRIES = ['DE', 'FR', 'JP', 'US', 'BR', 'IN', 'NG'];
const ROWS_PER_WRITE = 10_000;
const ROWS_PER_GROUP = 100_000;
const ROWS_PER_SMALL_FILE = 10;
const FILES_PER_DIRECTORY = 1000;

export type InputFormat = 'jsonl' | 'csv';

export interface Input {
  readonly path: string;
  /** The digest of the right output. */
  readonly expected: string;
}

/** Seven fields, and about 120 bytes as JSON. */
function eventAt(id: number): InputEvent {
  const noise = Math.imul(id + 1, 0x9e3779b1) >>> 0;
  return {
    id,
    time: 1_700_000_000_000 + id * 7,
    user: `user-${noise % 100_000}`,
    type: TYPES[noise >>> 30]!,
    country: COUNTRIES[noise % COUNTRIES.length]!,
    amount: (noise % 49_999) / 100,
    page: `/p/${noise % 9973}`,
  };
}

function rowsOf(format: InputFormat, first: number, count: number, expected: LineDigest): string {
  let input = '';
  let output = '';
  for (let id = first; id < first + count; id++) {
    const event = eventAt(id);
    input += `${format === 'csv' ? Object.values(event).join(',') : JSON.stringify(event)}\n`;
    if (isKept(event)) output += `${JSON.stringify(reshape(event))}\n`;
  }
  expected.add(Buffer.from(output));
  return input;
}

export async function writeEvents(directory: string, format: InputFormat, rows: number): Promise<Input> {
  const path = join(directory, `events-${rows}.${format}`);
  const expected = new LineDigest();
  const file = await open(path, 'w');
  if (format === 'csv') await file.appendFile(`${Object.keys(eventAt(0)).join(',')}\n`);
  for (let first = 0; first < rows; first += ROWS_PER_WRITE) {
    await file.appendFile(rowsOf(format, first, Math.min(ROWS_PER_WRITE, rows - first), expected));
  }
  // Otherwise the first run's syncs would wait for the input to reach the disk.
  await file.sync();
  await file.close();
  return { path, expected: expected.toString() };
}

/** With snappy, and dictionaries where they pay. Whole numbers are int64, as most writers make them. */
export async function writeParquetEvents(directory: string, rows: number): Promise<Input> {
  const path = join(directory, `events-${rows}.parquet`);
  const expected = new LineDigest();
  const names = Object.keys(eventAt(0)) as (keyof InputEvent)[];
  let writer: ParquetWriter | undefined;
  for (let first = 0; first < rows; first += ROWS_PER_GROUP) {
    const events = Array.from({ length: Math.min(ROWS_PER_GROUP, rows - first) }, (_, index) => eventAt(first + index));
    for (const event of events.filter(isKept)) expected.add(Buffer.from(`${JSON.stringify(reshape(event))}\n`));
    const columnData = names.map((name) => {
      const type = name === 'id' || name === 'time' ? 'INT64' : name === 'amount' ? 'DOUBLE' : 'STRING';
      const data = events.map((event) => (type === 'INT64' ? BigInt(event[name]) : event[name]));
      return { name, type, data, nullable: true } as const;
    });
    writer ??= new ParquetWriter({ writer: fileWriter(path), schema: schemaFromColumnData({ columnData }) });
    await writer.write({ columnData, rowGroupSize: ROWS_PER_GROUP });
  }
  await writer?.finish();
  const file = await open(path, 'r+');
  await file.sync();
  await file.close();
  return { path, expected: expected.toString() };
}

export async function writeSmallFiles(directory: string, files: number): Promise<Input> {
  const path = join(directory, `files-${files}`);
  const expected = new LineDigest();
  for (let index = 0; index < files; index++) {
    const folder = join(path, String(Math.floor(index / FILES_PER_DIRECTORY)));
    if (index % FILES_PER_DIRECTORY === 0) await mkdir(folder, { recursive: true });
    const rows = rowsOf('jsonl', index * ROWS_PER_SMALL_FILE, ROWS_PER_SMALL_FILE, expected);
    writeFileSync(join(folder, `${index}.jsonl`), rows);
  }
  return { path, expected: expected.toString() };
}

import { execFile } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { mkdir, open, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { type Input, type InputFormat, writeEvents } from '../event-files.ts';
import { launcherOf } from '../servers.ts';

export const WORKLOADS = ['jsonl', 'csv', 'kafka'] as const;
export type WorkloadName = (typeof WORKLOADS)[number];

export interface Workload extends Input {
  readonly name: WorkloadName;
  readonly rows: number;
  readonly bytes: number;
}

interface Kafka {
  readonly address: string;
  createTopic(topic: string, options: { partitions: number; config: object }): Promise<void>;
  stop(): Promise<void>;
}

/** Flink does not split a local file, so one alone would leave a subtask without work. */
const FILES = 8;
const PARTITIONS = 4;
const SAMPLE_ROWS = 10_000;
const LONGEST_LINE_BYTES = 1024;
const LF = 0x0a;

/** Cuts a file at line ends into files of one size, each with the header if there is one. */
async function cut(path: string, format: InputFormat, directory: string): Promise<void> {
  const whole = await open(path);
  const { size } = await whole.stat();
  const restOfLine = async (position: number): Promise<Buffer> => {
    const { buffer } = await whole.read({ buffer: Buffer.alloc(LONGEST_LINE_BYTES), position });
    return buffer.subarray(0, buffer.indexOf(LF) + 1);
  };
  const header = format === 'csv' ? await restOfLine(0) : Buffer.alloc(0);
  await mkdir(directory);
  for (let index = 1, start = header.length; index <= FILES; index++) {
    const near = Math.floor((size * index) / FILES) - 1;
    const end = near + (await restOfLine(near)).length;
    const part = await open(join(directory, `${index}.${format}`), 'w');
    await part.appendFile(header);
    for await (const chunk of createReadStream(path, { start, end: end - 1, highWaterMark: 1 << 20 })) {
      await part.appendFile(chunk as Buffer);
    }
    // Otherwise the first run's syncs would wait for the input to reach the disk.
    await part.sync();
    await part.close();
    start = end;
  }
  await whole.close();
}

async function writeFiles(directory: string, format: InputFormat, leastBytes: number): Promise<Workload> {
  // Later rows have longer ids, and no line end goes to Kafka, so this errs on the large side.
  const sample = await writeEvents(directory, format, SAMPLE_ROWS);
  const rows = Math.ceil(leastBytes / ((await stat(sample.path)).size / SAMPLE_ROWS - 1));
  const { path: whole, expected } = await writeEvents(directory, format, rows);
  const { size: bytes } = await stat(whole);
  const path = join(directory, format);
  await cut(whole, format, path);
  await rm(whole);
  return { name: format, path, expected, rows, bytes };
}

/** Makes each workload's input in turn, and keeps it until the next is asked for. */
export async function* workloads(
  names: readonly WorkloadName[],
  directory: string,
  leastBytes: number,
  java: readonly string[],
): AsyncGenerator<Workload> {
  let jsonLines: Workload | undefined;
  for (const name of new Set(names)) {
    if (name === 'csv') {
      const csv = await writeFiles(directory, 'csv', leastBytes);
      yield csv;
      await rm(csv.path, { recursive: true });
      continue;
    }
    jsonLines ??= await writeFiles(directory, 'jsonl', leastBytes);
    if (name === 'jsonl') yield jsonLines;
    else yield* inKafka(jsonLines, java);
  }
}

async function* inKafka(files: Workload, java: readonly string[]): AsyncGenerator<Workload> {
  const kafka = await (await launcherOf<{ startKafka(): Promise<Kafka> }>('kafka')).startKafka();
  try {
    // The broker syncs as it is filled, so that the first run's syncs do not wait for it.
    await kafka.createTopic('events', { partitions: PARTITIONS, config: { 'flush.messages': 100_000 } });
    await promisify(execFile)('java', [...java, 'FillTopic', kafka.address, 'events', files.path]);
    yield { ...files, name: 'kafka', path: `${kafka.address}/events`, bytes: files.bytes - files.rows };
  } finally {
    await kafka.stop();
  }
}

import { join, resolve } from 'node:path';
import type { Batch, CommitContext, Sink, WriterContext } from '../../../../actors/contracts/sink.ts';
import { lines } from '../../../../src/files/formats/lines.ts';
import { fileSinkOn } from '../../../../src/files/sink/file-sink.ts';
import type { PreparedFiles } from '../../../../src/files/sink/prepared-files.ts';
import type { Interceptor, SimulatedDisk } from '../../disk/simulated-disk.ts';

export const OUT = resolve('/data/out');
export const STAGING = join(OUT, '.staging');

export function sinkOn(disk: SimulatedDisk, intercept?: Interceptor, options = {}): Sink<unknown, PreparedFiles> {
  return fileSinkOn(disk.mount(intercept), OUT, { format: lines(), ...options });
}

type Context = WriterContext & CommitContext;

export function context(changes: Partial<Context> = {}): Context {
  const { signal } = new AbortController();
  const writer = { epoch: 1, sourceName: 'source', subtaskId: 0, attempt: 0 };
  return { jobId: 'job', ...writer, checkpointId: 1, watermark: 0, signal, warn: () => undefined, ...changes };
}

export function batch<T>(...records: T[]): Batch<T> {
  return { records, timestamps: undefined, splitId: 'split', watermark: 0 };
}

/** One file for each record, from one writer that is closed afterwards. */
export async function prepareEach<P>(
  sink: Sink<unknown, P>,
  records: unknown[],
  changes?: Partial<Context>,
): Promise<P[]> {
  const writer = sink.createWriter(context(changes));
  const prepared: P[] = [];
  for (const record of records) {
    await writer.write(batch(record));
    prepared.push((await writer.prepare(1))!);
  }
  await writer.close!();
  return prepared;
}

export function dataPaths(disk: SimulatedDisk): string[] {
  return disk.names(OUT).flatMap((name) => (/^[._]/.test(name) ? [] : join(OUT, name)));
}

export function stagedPaths(disk: SimulatedDisk): string[] {
  return disk.names(STAGING).flatMap((name) => (name.endsWith('.staged') ? join(STAGING, name) : []));
}

/** The data files, joined in the order of their names. */
export function output(disk: SimulatedDisk): string {
  return dataPaths(disk)
    .map((path) => disk.text(path))
    .join('');
}

/** Takes the data files away, as a consumer would. */
export function consume(disk: SimulatedDisk): string {
  const taken = output(disk);
  for (const path of dataPaths(disk)) disk.remove(path);
  return taken;
}

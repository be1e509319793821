import { basename, dirname, join, relative, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { Batch, CommitContext, Sink, WriterContext } from '../../../../../actors/contracts/sink.ts';
import { lines } from '../../../../../src/formats/text/lines.ts';
import { fileSinkTo } from '../../../../../src/connectors/files/sink/file-sink.ts';
import type { PreparedFiles } from '../../../../../src/connectors/files/sink/output/prepared-files.ts';
import type { Interceptor, SimulatedDisk } from '../../../disk/simulated-disk.ts';
import { OutputDirectory } from '../../../../../src/connectors/files/sink/disk/output-directory.ts';

export const OUT = resolve('/data/out');
export const STAGING = join(OUT, '.staging');

export function sinkOn(disk: SimulatedDisk, intercept?: Interceptor, options = {}): Sink<unknown, PreparedFiles> {
  return fileSinkTo(new OutputDirectory(disk.mount(intercept), OUT), { format: lines(), ...options });
}

export const HOUR_MS = 3_600_000;

/** The options of the sink that change how it writes or commits. */
export const LAYOUTS = {
  plain: {},
  gzip: { compression: 'gzip' },
  hourly: { partitionBy: 'hour' },
  'hourly gzip': { partitionBy: 'hour', compression: 'gzip' },
};

type Context = WriterContext & CommitContext;

export function context(changes: Partial<Context> = {}): Context {
  const { signal } = new AbortController();
  const writer = { epoch: 1, sourceName: 'source', subtaskId: 0, attempt: 0 };
  return { jobId: 'job', ...writer, checkpointId: 1, watermark: 0, signal, warn: () => undefined, ...changes };
}

/** A record that starts with 'a' is from the first hour of 1970, and each letter is 13 hours after the last. */
export function timestampOf(record: unknown): number {
  return typeof record === 'string' ? (record.charCodeAt(0) - 'a'.charCodeAt(0)) * 13 * HOUR_MS : 0;
}

export function batch<T>(...records: T[]): Batch<T> {
  return { records, timestamps: records.map(timestampOf), splitId: 'split', watermark: 0 };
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

function filesIn(disk: SimulatedDisk, folder: string): string[] {
  return disk
    .names(folder)
    .flatMap((name) => (name.includes('=') ? filesIn(disk, join(folder, name)) : join(folder, name)));
}

/** In the order of their names, whatever their folders. */
export function dataPaths(disk: SimulatedDisk): string[] {
  const paths = filesIn(disk, OUT).filter((path) => !/^[._]/.test(basename(path)));
  return paths.sort((a, b) => (basename(a) < basename(b) ? -1 : 1));
}

export const folderOf = (path: string): string => relative(OUT, dirname(path)).replaceAll('\\', '/');

export function markedFolders(disk: SimulatedDisk): string[] {
  return filesIn(disk, OUT).flatMap((path) => (basename(path) === '_SUCCESS' ? folderOf(path) : []));
}

export function textOf(disk: SimulatedDisk, path: string): string {
  return path.endsWith('.gz') ? gunzipSync(disk.bytes(path)).toString() : disk.text(path);
}

export function stagedPaths(disk: SimulatedDisk): string[] {
  return disk.names(STAGING).flatMap((name) => (name.endsWith('.staged') ? join(STAGING, name) : []));
}

/** The data files, joined in the order of their names. */
export function output(disk: SimulatedDisk): string {
  return dataPaths(disk)
    .map((path) => textOf(disk, path))
    .join('');
}

/** Takes the data files away, as a consumer would. */
export function consume(disk: SimulatedDisk): string {
  const taken = output(disk);
  for (const path of dataPaths(disk)) disk.remove(path);
  return taken;
}

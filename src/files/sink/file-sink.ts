import { invalidOption } from '../../../actors/contracts/errors.ts';
import { checkChoice, checkOptionNames } from '../../../actors/contracts/options.ts';
import { LOCAL_DIRECTORY } from '../../../actors/contracts/own-directories.ts';
import type { CommitContext, Sink, SinkWriter } from '../../../actors/contracts/sink.ts';
import { resolveDirectory } from '../../disk/directory-argument.ts';
import type { FileSystem } from '../../disk/file-system.ts';
import { nodeFileSystem } from '../../disk/node-file-system.ts';
import type { FileFormat } from '../format.ts';
import { jsonLines } from '../formats/json-lines.ts';
import { deferredWriter } from './deferred-writer.ts';
import { FileWriter } from './file-writer.ts';
import { GzipCompressor } from './gzip-compressor.ts';
import { OutputDirectory } from './output-directory.ts';
import { outputFailed, outputUnwritable } from './output-errors.ts';
import { PartitionedWriter } from './partitions/partitioned-writer.ts';
import { partitionerOf } from './partitions/partitioner.ts';
import type { PartitionBy } from './partitions/partitioner.ts';
import { markCompleteFolders } from './partitions/success-markers.ts';
import { preparedFilesSerializer } from './prepared-files.ts';
import type { PreparedFiles } from './prepared-files.ts';
import type { WriterSettings } from './writer-settings.ts';

/** A format's record type says what reading gives, and does not limit what is written. */
type OutputFormat = Pick<FileFormat<unknown>, 'extension' | 'loadEncoder' | 'createEncoder'>;

export interface FileSinkOptions<T = unknown> {
  /** Default: `jsonLines()`. */
  readonly format?: OutputFormat;
  /** Adds `.gz` to the names. Not for Parquet, which compresses itself. */
  readonly compression?: 'gzip';
  /** Hive-style folders: by the hour or day of event time in UTC, or by what a function returns, such as `{ region }`. */
  readonly partitionBy?: PartitionBy<T>;
}

/** Writes each record once, to files that appear whole at each checkpoint and sort in commit order. */
export function fileSink<T = unknown>(directory: string, options: FileSinkOptions<T> = {}): Sink<T> {
  return fileSinkOn(nodeFileSystem, resolveDirectory('fileSink', directory), options);
}

/** Not part of the package's surface: tests supply the disk. */
export function fileSinkOn(
  disk: FileSystem,
  directory: string,
  options: FileSinkOptions<never>,
): Sink<unknown, PreparedFiles> {
  checkOptionNames('fileSink', options, ['format', 'compression', 'partitionBy']);
  const { format = jsonLines(), compression, partitionBy } = options;
  checkFormat(format, compression);
  const partitioner = partitionBy === undefined ? undefined : partitionerOf(partitionBy);
  const output = new OutputDirectory(disk, directory);
  const fail = (error: unknown): never => {
    throw outputFailed(directory, error);
  };
  const commit = async (files: PreparedFiles, context: CommitContext): Promise<void> => {
    const outcome = await output.commit(files, context);
    if (outcome === 'done' && typeof partitionBy === 'string')
      await markCompleteFolders(disk, directory, files, context);
  };
  const sink: Sink<unknown, PreparedFiles> = {
    open: () =>
      output.open().catch((error: unknown) => {
        throw outputUnwritable(directory, error);
      }),
    createWriter(context) {
      const settings: WriterSettings = {
        disk,
        directory,
        context,
        extension: compression ? `${format.extension}.gz` : format.extension,
        createEncoder: () => format.createEncoder({ warn: (message) => context.warn(message) }),
        createCompressor: () => compression && new GzipCompressor(),
      };
      const create = (): SinkWriter<unknown, PreparedFiles> =>
        partitioner ? new PartitionedWriter(settings, partitioner) : new FileWriter(settings);
      return format.loadEncoder ? deferredWriter(format.loadEncoder, create) : create();
    },
    commit: (prepared, context) => commit(prepared.flat(), context).catch(fail),
    cleanUp: (context) => output.cleanUp(context).catch(fail),
    preparedSerializer: preparedFilesSerializer,
  };
  return Object.assign(sink, { [LOCAL_DIRECTORY]: directory });
}

function checkFormat(format: OutputFormat, compression: 'gzip' | undefined): void {
  if (typeof format?.createEncoder !== 'function') {
    throw invalidOption(
      'The format of fileSink must be the result of calling jsonLines(), csv(), lines() or parquet().',
    );
  }
  if (compression === undefined) return;
  checkChoice('The compression of fileSink', compression, ['gzip']);
  if (format.extension === '.parquet') {
    throw invalidOption('Parquet compresses itself, and its readers cannot open a .gz file. Leave compression out.');
  }
}

import { invalidOption } from '../../../../actors/contracts/errors.ts';
import { checkChoice, checkOptionNames } from '../../../../actors/contracts/options.ts';
import type { CommitContext, Sink, SinkWriter } from '../../../../actors/contracts/sink.ts';
import { resolveDirectory } from '../../../disk/directory-argument.ts';
import { nodeFileSystem } from '../../../disk/node-file-system.ts';
import type { FileFormat } from '../../../formats/format.ts';
import { jsonLines } from '../../../formats/json/json-lines.ts';
import { S3Connection } from '../s3/s3-connection.ts';
import { OutputFolder } from './s3/output-folder.ts';
import { checkedS3Options, type S3Options } from '../s3/s3-options.ts';
import { asFolder, checkedS3Path, isS3Path } from '../s3/s3-path.ts';
import { FileWriter } from './file-writer.ts';
import { GzipCompressor } from '../../../formats/compression/gzip-compressor.ts';
import { OutputDirectory } from './disk/output-directory.ts';
import { outputFailed } from './output/output-errors.ts';
import type { Output, Staging } from './output/output.ts';
import { PartitionedWriter } from './partitions/partitioned-writer.ts';
import { partitionerOf, type PartitionBy } from './partitions/partitioner.ts';
import { markCompleteFolders } from './partitions/success-markers.ts';
import { preparedFilesSerializer, type PreparedFiles } from './output/prepared-files.ts';
import type { WriterSettings } from './output/writer-settings.ts';

const OPTION_NAMES = ['format', 'compression', 'partitionBy', 's3'];

/** A format's record type says what reading gives, and does not limit what is written. */
type OutputFormat = Pick<FileFormat<unknown>, 'extension' | 'loadEncoder' | 'createEncoder'>;

export interface FileSinkOptions<T = unknown> {
  /** Default: `jsonLines()`. */
  readonly format?: OutputFormat;
  /** Adds `.gz` to the names. Not for Parquet, which compresses itself. */
  readonly compression?: 'gzip';
  /** Hive-style folders: by the hour or day of event time in UTC, or by what a function returns, such as `{ region }`. */
  readonly partitionBy?: PartitionBy<T>;
  /** For an `s3://` folder. */
  readonly s3?: S3Options | undefined;
}

/** Writes each record once, to files that appear whole at each checkpoint and sort in commit order. */
export function fileSink<T = unknown>(directory: string, options: FileSinkOptions<T> = {}): Sink<T> {
  checkOptionNames('fileSink', options, OPTION_NAMES);
  const s3 = checkedS3Options(options.s3);
  const output = isS3Path(directory)
    ? new OutputFolder(new S3Connection(s3), asFolder(checkedS3Path('fileSink', directory)))
    : new OutputDirectory(nodeFileSystem, resolveDirectory('fileSink', directory));
  return fileSinkTo(output, options);
}

/** Not part of the package's surface: tests supply the output. */
export function fileSinkTo(output: Output, options: FileSinkOptions<never>): Sink<unknown, PreparedFiles> {
  const { format = jsonLines(), compression, partitionBy } = options;
  checkFormat(format, compression);
  const partitioner = partitionBy === undefined ? undefined : partitionerOf(partitionBy);
  const directory = output.path;
  const fail = (error: unknown): never => {
    throw outputFailed(directory, error);
  };
  const commit = async (files: PreparedFiles, context: CommitContext): Promise<void> => {
    const outcome = await output.commit(files, context);
    if (outcome === 'done' && typeof partitionBy === 'string')
      await markCompleteFolders(output.marksFor(context), files, context);
  };
  return {
    open: (context) => output.open(context),
    createWriter(context) {
      const staging = output.stagingFor(context);
      const settings: WriterSettings = {
        staging,
        directory,
        extension: compression ? `${format.extension}.gz` : format.extension,
        createEncoder: () => format.createEncoder({ warn: (message) => context.warn(message) }),
        createCompressor: () => compression && new GzipCompressor(),
      };
      const create = (): SinkWriter<unknown, PreparedFiles> =>
        partitioner ? new PartitionedWriter(settings, partitioner) : new FileWriter(settings);
      return inStepWith(staging, create, format.loadEncoder);
    },
    commit: (prepared, context) => commit(prepared.flat(), context).catch(fail),
    cleanUp: (context) => output.cleanUp(context).catch(fail),
    close: () => output.close?.(),
    preparedSerializer: preparedFilesSerializer,
    writesToDirectory: directory,
  };
}

/** With `load`, the writer is made at the first write, once its format's code is loaded. */
function inStepWith<P>(
  staging: Staging,
  create: () => SinkWriter<unknown, P>,
  load: (() => Promise<void>) | undefined,
): SinkWriter<unknown, P> {
  let writer = load ? undefined : create();
  let isClosed = false;
  return {
    write: (batch) =>
      writer ? writer.write(batch) : load!().then(() => (isClosed ? undefined : (writer = create()).write(batch))),
    async prepare(checkpointId) {
      const prepared = await writer?.prepare(checkpointId);
      staging.passBarrier?.(checkpointId);
      return prepared;
    },
    async close() {
      isClosed = true;
      await writer?.close?.();
      await staging.close?.();
    },
  };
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

import { invalidOption } from '../../../actors/contracts/errors.ts';
import { checkOptionNames } from '../../../actors/contracts/options.ts';
import { LOCAL_DIRECTORY } from '../../../actors/contracts/own-directories.ts';
import type { Sink } from '../../../actors/contracts/sink.ts';
import { resolveDirectory } from '../../disk/directory-argument.ts';
import type { FileSystem } from '../../disk/file-system.ts';
import { nodeFileSystem } from '../../disk/node-file-system.ts';
import type { FileFormat } from '../format.ts';
import { jsonLines } from '../formats/json-lines.ts';
import { FileWriter } from './file-writer.ts';
import { OutputDirectory } from './output-directory.ts';
import { outputFailed, outputUnwritable } from './output-errors.ts';
import { preparedFilesSerializer } from './prepared-files.ts';
import type { PreparedFiles } from './prepared-files.ts';

/** A format's record type says what reading gives, and does not limit what is written. */
type OutputFormat = Pick<FileFormat<unknown>, 'extension' | 'createEncoder'>;

export interface FileSinkOptions {
  /** Default: `jsonLines()`. */
  readonly format?: OutputFormat;
}

/** Writes each record once, to files that appear whole at each checkpoint and sort in commit order. */
export function fileSink<T = unknown>(directory: string, options: FileSinkOptions = {}): Sink<T> {
  const path = resolveDirectory('fileSink', directory);
  checkOptionNames('fileSink', options, ['format']);
  const { format = jsonLines() } = options;
  if (typeof format?.createEncoder !== 'function') {
    throw invalidOption('The format of fileSink must be the result of calling jsonLines(), csv() or lines().');
  }
  return fileSinkOn(nodeFileSystem, path, format);
}

/** Not part of the package's surface: tests supply the disk. */
export function fileSinkOn(disk: FileSystem, directory: string, format: OutputFormat): Sink<unknown, PreparedFiles> {
  const output = new OutputDirectory(disk, directory);
  const fail = (error: unknown): never => {
    throw outputFailed(directory, error);
  };
  const sink: Sink<unknown, PreparedFiles> = {
    open: () =>
      output.open().catch((error: unknown) => {
        throw outputUnwritable(directory, error);
      }),
    createWriter(context) {
      const encoder = format.createEncoder({ warn: (message) => context.warn(message) });
      return new FileWriter({ disk, directory, encoder, extension: format.extension, context });
    },
    commit: (prepared, context) => output.commit(prepared.flat(), context).catch(fail),
    cleanUp: (context) => output.cleanUp(context).catch(fail),
    preparedSerializer: preparedFilesSerializer,
  };
  return Object.assign(sink, { [LOCAL_DIRECTORY]: directory });
}

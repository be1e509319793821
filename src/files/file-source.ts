import { resolve } from 'node:path';
import { invalidOption } from '../../actors/contracts/errors.ts';
import { checkOptionNames, checkWholeNumber } from '../../actors/contracts/options.ts';
import type { Source, Split } from '../../actors/contracts/source.ts';
import { RequestingReader } from '../sources/requesting-reader.ts';
import { SplitFetcherManager } from '../sources/split-fetcher-manager.ts';
import { fileEnumerator, type FileEnumeratorState } from './discovery/file-enumerator.ts';
import { enumeratorSerializer, splitSerializer } from './file-serializers.ts';
import type { FileSplit } from './file-split.ts';
import type { FileFormat } from './format.ts';
import { formatNamed } from './formats/by-name.ts';
import type { TextSyntax } from './formats/text-syntax.ts';
import { FileEmitter, type FileSplitState } from './reading/file-emitter.ts';
import { FileSplitReader } from './reading/file-split-reader.ts';

export interface FileSourceOptions<T> {
  /** Default: each file's name decides. */
  readonly format?: FileFormat<T>;
  /** Cuts files into ranges of about this many bytes. Default: by the file's size and the number of readers. */
  readonly splitSize?: number;
}

/** Reads files, directories and globs: in the order given, and within each in the order of the names. */
export function fileSource<T = Record<string, unknown>>(
  paths: string | readonly string[],
  options: FileSourceOptions<T> = {},
): Source<T, Split> {
  checkOptionNames('fileSource', options, ['format', 'splitSize']);
  const { format, splitSize } = options;
  if (format !== undefined && typeof format?.syntax !== 'object') {
    throw invalidOption('The format of fileSource must be made by a call, such as csv(), jsonLines() or lines().');
  }
  if (splitSize !== undefined) checkWholeNumber('splitSize', splitSize, 1);
  const syntaxOf = (name: string): TextSyntax<T> => (format ?? formatNamed(name)).syntax as TextSyntax<T>;
  const settings = { inputs: absoluteInputs(paths), format: format?.name, splitSize, syntaxOf };

  const source: Source<T, FileSplit, FileEnumeratorState> = {
    boundedness: 'bounded',
    splitSerializer,
    enumeratorSerializer,
    createEnumerator: (context) => fileEnumerator(settings, context),
    restoreEnumerator: (context, state) => fileEnumerator(settings, context, state),
    createReader: (context) =>
      new RequestingReader(
        new SplitFetcherManager(() => new FileSplitReader((split) => syntaxOf(split.format)), { model: 'sequential' }),
        new FileEmitter<T>(context),
        context,
        {
          initializedState: (split): FileSplitState => ({ ...split }),
          toSplitType: (_splitId, state) => ({ ...state }),
        },
      ),
  };
  return Object.assign(source, { [Symbol.for('headwater.file-inputs')]: settings });
}

function absoluteInputs(paths: string | readonly string[]): string[] {
  const inputs: unknown[] = Array.isArray(paths) ? paths : [paths];
  if (inputs.length === 0) throw invalidOption('fileSource needs at least one file, directory or glob.');
  return inputs.map((input) => {
    if (typeof input !== 'string' || input === '' || input.includes('\0')) {
      throw invalidOption(
        "Each path of fileSource must be text that names a file, directory or glob, such as 'in/*.csv'.",
      );
    }
    const scheme = /^[a-z][a-z\d+.-]+:\/\//i.exec(input)?.[0];
    if (scheme) throw invalidOption(`fileSource reads local paths, and ${scheme} is not supported.`);
    return resolve(input);
  });
}

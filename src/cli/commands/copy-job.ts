import type { Job } from '../../../actors/contracts/job-plan.ts';
import { fileSourceWith } from '../../files/file-source.ts';
import { syntaxByName } from '../../files/formats/by-name.ts';
import { fileSink } from '../../files/index.ts';
import type { FileLimits } from '../../files/limits.ts';
import { from } from '../../stream/stream.ts';
import type { InputFormatName, OutputFormatName } from '../option-values.ts';
import { outputFormat, type ReadingFlags } from './copy-formats.ts';
import { standardOutputSink } from './standard-output-sink.ts';

export const STANDARD_OUTPUT = '-';

export interface CopyParams {
  readonly from: string;
  readonly to: string;
  readonly format: InputFormatName | undefined;
  readonly reading: ReadingFlags;
  readonly limits: FileLimits;
  readonly watch: number | true | undefined;
  readonly toFormat: OutputFormatName;
  readonly spreadsheet: true | undefined;
  readonly compression: 'gzip' | undefined;
  readonly badRecords: string;
  readonly rate: number | undefined;
  /** Whether standard output is a terminal, which a worker thread cannot tell. */
  readonly isTerminal: boolean;
}

/** The module that each thread of `copy` imports. */
export default function copyJob(params: CopyParams): Job {
  const { to, watch, limits, compression, badRecords, rate, isTerminal } = params;
  const syntaxNamed = syntaxByName(params.reading);
  const input = params.format && { name: params.format, syntax: syntaxNamed(params.format) };
  const source = fileSourceWith(syntaxNamed, params.from, { format: input, watch, limits });
  const format = outputFormat(params.toFormat, params.spreadsheet);
  return from(source, {
    rateLimit: rate === undefined ? undefined : { perSecond: rate },
    badRecords: badRecords === 'fail' || badRecords === 'skip' ? badRecords : fileSink(badRecords),
  }).to(to === STANDARD_OUTPUT ? standardOutputSink(format, isTerminal) : fileSink(to, { format, compression }));
}

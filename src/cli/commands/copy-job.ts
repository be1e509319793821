import type { Job } from '../../../actors/contracts/job-plan.ts';
import { csv, type FileFormat, fileSink, fileSource, jsonLines, lines } from '../../files/index.ts';
import { from } from '../../stream/stream.ts';
import type { FormatName } from '../option-values.ts';
import { standardOutputSink } from './standard-output-sink.ts';

export const STANDARD_OUTPUT = '-';

export interface CopyParams {
  readonly from: string;
  readonly to: string;
  readonly format: FormatName | undefined;
  readonly toFormat: FormatName;
  readonly badRecords: string;
  /** Whether standard output is a terminal, which a worker thread cannot tell. */
  readonly isTerminal: boolean;
}

const FORMATS: Record<FormatName, () => FileFormat<unknown>> = { csv, jsonl: jsonLines, lines };

/** The module that each thread of `copy` imports. */
export default function copyJob(params: CopyParams): Job {
  const { to, badRecords, isTerminal } = params;
  const source = fileSource(params.from, { format: params.format && FORMATS[params.format]() });
  const format = FORMATS[params.toFormat]();
  return from(source, {
    badRecords: badRecords === 'fail' || badRecords === 'skip' ? badRecords : fileSink(badRecords),
  }).to(to === STANDARD_OUTPUT ? standardOutputSink(format, isTerminal) : fileSink(to, { format }));
}

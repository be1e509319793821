import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { Job } from '../../../actors/contracts/job-plan.ts';
import type { Sink } from '../../../actors/contracts/sink.ts';
import type { Source } from '../../../actors/contracts/source.ts';
import { fileSourceWith } from '../../connectors/files/source/file-source.ts';
import { syntaxByName } from '../../connectors/files/source/input/by-name.ts';
import { fileSink } from '../../connectors/files/index.ts';
import type { FileLimits } from '../../formats/limits.ts';
import { from } from '../../stream/stream.ts';
import type { InputFormatName, OutputFormatName, SASL_MECHANISMS, StreamStart } from '../option-values.ts';
import { checkReadingFlags, outputFormat, type ReadingFlags } from './copy-formats.ts';
import { inputKindOf, outputKindOf } from './copy-places.ts';
import { standardOutputSink } from './standard-output-sink.ts';

/** The flags that say how to read Kafka and Kinesis. */
export interface MessageFlags {
  readonly start?: StreamStart;
  readonly assigner?: 'round-robin' | 'balanced';
  readonly reset?: 'earliest' | 'latest';
  readonly envelope?: true;
  readonly skipTombstones?: true;
  readonly group?: string;
  readonly tls?: true;
  readonly sasl?: (typeof SASL_MECHANISMS)[number];
}

/** The flags that say how to write to Postgres. */
export interface RowFlags {
  readonly table?: string;
  readonly upsertKey?: string[];
  readonly rejectsTable?: string;
}

export interface CopyParams {
  readonly from: string;
  readonly to: string;
  readonly format: InputFormatName | 'text' | 'bytes' | undefined;
  readonly reading: ReadingFlags;
  readonly messages: MessageFlags;
  readonly rows: RowFlags;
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

/** The module that each thread of `copy` imports. A connector is loaded only by a copy that uses it. */
export default async function copyJob(params: CopyParams): Promise<Job> {
  const { badRecords, rate } = params;
  return from(await sourceOf(params), {
    rateLimit: rate === undefined ? undefined : { perSecond: rate },
    badRecords: badRecords === 'fail' || badRecords === 'skip' ? badRecords : fileSink(badRecords),
  }).to(await sinkOf(params));
}

async function sourceOf(params: CopyParams): Promise<Source<unknown>> {
  const kind = inputKindOf(params.from);
  if (kind === 'kafka') return (await import('./copy-kafka.ts')).kafkaInput(params);
  if (kind === 'kinesis') return (await import('./copy-kinesis.ts')).kinesisInput(params);
  const { format, reading, watch, limits } = params;
  if (format === 'text' || format === 'bytes') {
    throw invalidOption(`--format ${format} is for Kafka and Kinesis. For files of text, give --format lines.`);
  }
  checkReadingFlags(params.from, format, reading);
  const syntaxNamed = syntaxByName(reading);
  const input = format && { name: format, syntax: syntaxNamed(format) };
  return fileSourceWith(syntaxNamed, params.from, { format: input, watch, limits });
}

async function sinkOf(params: CopyParams): Promise<Sink<unknown>> {
  const { to, compression, isTerminal } = params;
  const kind = outputKindOf(to);
  if (kind === 'postgres') return (await import('./copy-postgres.ts')).postgresOutput(params);
  const format = outputFormat(params.toFormat, params.spreadsheet);
  return kind === 'standard-output' ? standardOutputSink(format, isTerminal) : fileSink(to, { format, compression });
}

import type { JobStatus, ReaderStatus, SourceStatus } from '../../../actors/contracts/job-status.ts';
import { least } from '../recording/least.ts';

/** Of one source. Each is a series of its own to a metrics store. */
const MOST_SPLIT_SERIES = 100;

export type Labels = Readonly<Record<string, string>>;
type Point = readonly [labels: Labels, value: number | undefined];

/** One metric, for Prometheus and OpenTelemetry alike. */
export interface Figure {
  /** In OpenTelemetry's form, without the unit. */
  readonly name: string;
  readonly kind: 'counter' | 'gauge';
  readonly unit?: 's' | 'By';
  readonly description: string;
  readonly points: (status: JobStatus) => Point[];
}

const JOB_STATES = Object.keys({
  ...{ starting: 0, running: 0, restarting: 0, stopping: 0, finished: 0, stopped: 0, failed: 0 },
} satisfies Record<JobStatus['state'], 0>);

const READER_STATES = Object.keys({
  ...{ starting: 0, reading: 0, 'waiting-for-input': 0, backpressured: 0, 'waiting-for-alignment': 0, throttled: 0 },
  ...{ checkpointing: 0, restarting: 0, stopped: 0, ended: 0 },
} satisfies Record<ReaderStatus['state'], 0>);

const seconds = (ms: number | undefined): number | undefined => (ms === undefined ? undefined : ms / 1000);

/** Every state has a series, so that none goes stale at 1. */
function oneOf(states: readonly string[], current: string, labels: Labels = {}): Point[] {
  return states.map((state) => [{ ...labels, state }, Number(state === current)]);
}

function ofJob(valueOf: (status: JobStatus) => number | undefined): Figure['points'] {
  return (status) => [[{}, valueOf(status)]];
}

function ofSources(valueOf: (source: SourceStatus) => number | undefined): Figure['points'] {
  return ({ sources }) => sources.map((source) => [{ source: source.name }, valueOf(source)]);
}

function eachReader(pointsOf: (reader: ReaderStatus, labels: Labels) => Point[]): Figure['points'] {
  return ({ sources }) =>
    sources.flatMap(({ name, readers }) =>
      readers.flatMap((reader) => pointsOf(reader, { source: name, subtask: String(reader.subtaskId) })),
    );
}

function ofReaders(valueOf: (reader: ReaderStatus) => number | undefined): Figure['points'] {
  return eachReader((reader, labels) => [[labels, valueOf(reader)]]);
}

function splitWatermarks({ sources }: JobStatus): Point[] {
  return sources.flatMap(({ name, readers }) => {
    // As one passes from a failed reader to another, both may report it.
    const byId = new Map<string, number>();
    for (const { splits } of readers) {
      for (const { id, watermark } of splits) if (Number.isFinite(watermark)) byId.set(id, watermark);
    }
    const behind = least(byId, MOST_SPLIT_SERIES, ([, watermark]) => watermark);
    return behind.map(([split, watermark]): Point => [{ source: name, split }, seconds(watermark)]);
  });
}

function connectorMetrics({ sources }: JobStatus): Point[] {
  return sources.flatMap(({ name: source, metrics }) =>
    Object.entries(metrics).map(([name, value]): Point => [{ source, name }, value]),
  );
}

function figureMaker(kind: Figure['kind']) {
  return (name: string, description: string, points: Figure['points'], unit?: Figure['unit']): Figure => {
    return { name: `headwater.${name}`, kind, unit, description, points };
  };
}

const counter = figureMaker('counter');
const gauge = figureMaker('gauge');

// A figure that a failure takes back is a gauge: a counter that falls would be read as a reset, and so as a spike.
// prettier-ignore
export const FIGURES: readonly Figure[] = [
  gauge('job.state', '1 for the state that the job is in.', ({ state }) => oneOf(JOB_STATES, state)),
  gauge('job.progress', 'The share of the input that is read, from 0 to 1.', ofJob((job) => job.shareDone)),
  counter('records.read', 'Records read and committed.', ofJob((job) => job.committed.read)),
  counter('records.written', 'Records written and committed.', ofJob((job) => job.committed.written)),
  counter('records.bad', 'Bad records set aside and committed.', ofJob((job) => job.committed.badRecords)),
  gauge('records.uncommitted', 'Records read and not yet committed.', ofJob((job) => job.read - job.committed.read)),
  counter('checkpoints', 'Checkpoints committed.', ofJob((job) => job.checkpoints)),
  counter('restarts', 'Restarts of readers, enumerators and the whole job.', ofJob((job) => job.restarts)),
  gauge('checkpoint.id', 'The id of the last checkpoint.', ofJob((job) => job.lastCheckpoint?.id)),
  gauge('checkpoint.duration', 'From the beginning of the last checkpoint to its commit.', ofJob((job) => seconds(job.lastCheckpoint?.durationMs)), 's'),
  gauge('checkpoint.size', 'The size of the last checkpoint.', ofJob((job) => job.lastCheckpoint?.bytes), 'By'),
  gauge('watermark', 'The committed watermark, since 1970.', ofJob((job) => seconds(job.watermark)), 's'),
  gauge('cluster.members', 'Members of the cluster.', ofJob((job) => job.members?.length)),

  gauge('source.records_in', 'Records read, committed or not.', ofSources((source) => source.recordsIn)),
  gauge('source.late_records', 'Records that came behind the watermark.', ofSources((source) => source.lateRecords)),
  counter('source.input', 'Bytes read, also those read again.', ofSources((source) => source.bytesIn), 'By'),
  gauge('source.errors', 'Bad records, failures, and what the connector counts.', ofSources((source) => source.errors)),
  gauge('source.pending_records', 'Records not yet fetched.', ofSources((source) => source.pendingRecords)),
  gauge('source.unassigned_splits', 'Splits that wait for a reader.', ofSources((source) => source.unassignedSplits)),
  gauge('source.idle', 'Since the last record.', ofSources((source) => seconds(source.idleMs)), 's'),
  gauge('source.event_time_lag', "From a record's timestamp to its reading.", ofSources((source) => seconds(source.eventTimeLagMs)), 's'),
  gauge('source.watermark_lag', 'From the least watermark to now.', ofSources((source) => seconds(source.watermarkLagMs)), 's'),
  gauge('source.connector_metric', "The connector's own figures, by name.", connectorMetrics),

  gauge('reader.state', '1 for the state that the reader is in.', eachReader(({ state }, labels) => oneOf(READER_STATES, state, labels))),
  counter('reader.restarts', 'Restarts of this reader alone.', ofReaders((reader) => reader.restarts)),
  gauge('reader.splits', 'Splits that the reader holds.', ofReaders((reader) => reader.splits.length)),
  gauge('reader.watermark', "The reader's watermark, since 1970.", ofReaders((reader) => seconds(reader.watermark)), 's'),
  gauge('split.watermark', 'The watermarks of the splits that are furthest behind, since 1970.', splitWatermarks, 's'),
];

/** What is unknown or infinite is left out. */
export function valuesOf(figure: Figure, status: JobStatus, jobName: string | null): [Labels, number][] {
  // Not `job`, which Prometheus sets to the name of the scrape.
  const ofThisJob: Labels = jobName === null ? {} : { job_name: jobName };
  return figure
    .points(status)
    .flatMap(([labels, value]) => (Number.isFinite(value) ? [[{ ...ofThisJob, ...labels }, value!]] : []));
}

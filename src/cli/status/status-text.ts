import type { MemberStatus } from '../../../actors/contracts/job-status.ts';
import { displayPath } from '../../connectors/files/source/input/file-errors.ts';
import { counted, grouped, percentage, recordCounts } from '../output/figures.ts';
import { isFilePosition, type SourceStatus, type StateStatus } from './state-status.ts';

const MAX_SPLITS_SHOWN = 20;
const MAX_STATE_CHARACTERS = 200;

export function statusLines(job: StateStatus, place: string): string[] {
  const { checkpoint, shareDone, status, directory, movedTo, members = [] } = job;
  const state = `  state       ${directory === null ? place : displayPath(directory)}`;
  const name = job.name ?? 'A job with no name';
  if (movedTo !== undefined) return [`${name}: moved to ${movedTo}`, state];
  const share = status === 'finished' || shareDone === null ? '' : `, ${percentage(shareDone)} done`;
  return [
    `${name}: ${status}${share}`,
    state,
    `  checkpoint  ${checkpoint ? `${checkpoint.id}, stored at ${checkpoint.storedAt}` : 'none yet'}`,
    `  records     ${recordCounts(job)}`,
    ...(job.watermark === null
      ? []
      : [`  watermark   ${timeOf(job.watermark)}, ${counted(job.lateRecords, 'late record')}`]),
    ...members.map(memberLine),
    ...(status === 'finished' ? [] : job.sources.flatMap(sourceLines)),
  ];
}

function memberLine({ host, pid, threads, isCoordinator, readers }: MemberStatus): string {
  const work = [...(isCoordinator ? ['the coordinator'] : []), counted(readers.length, 'reader')].join(' and ');
  return `  member      process ${pid} on ${host}, ${counted(threads, 'thread')}: ${work}`;
}

/** A timestamp need not be one that a date can hold. */
function timeOf(watermark: number): string {
  return new Date(watermark).toJSON() ?? String(watermark);
}

function sourceLines({ name, splits, pendingSplits }: SourceStatus): string[] {
  const hidden = splits.length - MAX_SPLITS_SHOWN;
  return [
    `  ${name.padEnd(10)}  ${counted(splits.length, 'split')} being read, ${grouped(pendingSplits)} waiting`,
    ...splits.slice(0, MAX_SPLITS_SHOWN).map(({ id, subtaskId, state }) => `    reader ${subtaskId}: ${at(id, state)}`),
    ...(hidden > 0 ? [`    and ${grouped(hidden)} more, which --json lists`] : []),
  ];
}

function at(id: string, state: unknown): string {
  if (!isFilePosition(state)) return state === null ? id : JSON.stringify(state).slice(0, MAX_STATE_CHARACTERS);
  const { path, start, position, end, unit } = state;
  return `${displayPath(path)}, at ${unit} ${grouped(position)} of ${grouped(start)} to ${grouped(end)}`;
}

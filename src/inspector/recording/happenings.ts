import { idsOf } from '../../../machines/checkpoint.ts';
import type { Mail } from '../../../machines/mail.ts';
import type { ForwardedAcknowledgement, Part } from '../../../machines/messages.ts';

export interface ReaderPlace {
  readonly source: string;
  readonly subtaskId: number;
}

type OfReader =
  | { readonly type: 'registered'; readonly attempt: number }
  | { readonly type: 'requested' | 'exhausted' | 'ended' | 'reader-failed' | 'reader-restart' }
  | { readonly type: 'assigned'; readonly ids: readonly string[] }
  | { readonly type: 'barrier'; readonly checkpointId: number }
  | { readonly type: 'acknowledged'; readonly checkpointId: number; readonly finished: readonly string[] };

type OfSource =
  | { readonly type: 'begun'; readonly checkpointId: number }
  | { readonly type: 'aborted' | 'unchanged' | 'enumerator-restart' }
  | {
      readonly type: 'stored';
      readonly checkpointId: number;
      /** For each reader. */
      readonly held: readonly (readonly string[])[];
      readonly finished: readonly string[];
    };

/** What the inspector keeps of a mail: no states and no records. Trace files store these, so a change needs a new format. */
export type Happening =
  | (ReaderPlace & OfReader)
  | ({ readonly source: string } & OfSource)
  | { readonly type: 'recovered'; readonly epoch: number }
  | { readonly type: 'committed'; readonly checkpointId: number }
  | { readonly type: 'measured'; readonly checkpointId: number; readonly durationMs: number; readonly bytes: number }
  | { readonly type: 'part-failed'; readonly part: Part; readonly message: string }
  | { readonly type: 'job-restart' };

// A source's name may hold any of the separators, so they are found from the end.
function sourceAt(address: string): string {
  return address.slice(address.indexOf(':') + 1, address.lastIndexOf('@'));
}

function readerAt(address: string): ReaderPlace {
  const slash = address.lastIndexOf('/');
  return { source: address.slice(address.indexOf(':') + 1, slash), subtaskId: parseInt(address.slice(slash + 1)) };
}

export function happeningOf({ to, message }: Mail): Happening | undefined {
  if (to.startsWith('reader:')) {
    if (message.type === 'splits.assigned') return { type: 'assigned', ...readerAt(to), ids: idsOf(message.splits) };
    if (message.type === 'splits.exhausted') return { type: 'exhausted', ...readerAt(to) };
    if (message.type !== 'checkpoint.barrier') return undefined;
    return { type: 'barrier', ...readerAt(to), checkpointId: message.checkpointId };
  }
  if (to.startsWith('source-coordinator:')) return atSourceCoordinator(sourceAt(to), message);
  switch (message.type) {
    // These two as the source coordinator passes them on, since it drops what comes from a dead attempt.
    case 'reader.failed':
      if (!('reader' in message)) return undefined;
      return { type: 'reader-failed', source: message.reader.sourceName, subtaskId: message.reader.subtaskId };
    case 'reader.acknowledged': {
      const { sourceName, subtaskId, checkpointId, finishedSplits } =
        message.acknowledgement as ForwardedAcknowledgement;
      return { type: 'acknowledged', source: sourceName, subtaskId, checkpointId, finished: idsOf(finishedSplits) };
    }
    case 'epoch.recovered':
      return { type: 'recovered', epoch: Number(to.slice(to.lastIndexOf('@') + 1)) };
    case 'checkpoint.committed':
      return { type: 'committed', checkpointId: message.report.checkpointId };
    case 'checkpoint.measured':
      return { type: 'measured', checkpointId: message.id, durationMs: message.durationMs, bytes: message.bytes };
    case 'part.failed':
      return { type: 'part-failed', part: message.part, message: message.failure.message };
    default:
      return undefined;
  }
}

const PLAIN_WORD_OF_READER: Partial<Record<string, 'requested' | 'ended' | 'reader-restart'>> = {
  'reader.requestedSplit': 'requested',
  'reader.ended': 'ended',

  'reader.restart': 'reader-restart',
};

function atSourceCoordinator(source: string, message: Mail['message']): Happening | undefined {
  if ('subtaskId' in message) {
    const reader = { source, subtaskId: message.subtaskId };
    if (message.type === 'reader.registered') return { type: 'registered', ...reader, attempt: message.attempt };

    const type = PLAIN_WORD_OF_READER[message.type];
    return type && { type, ...reader };
  }
  switch (message.type) {
    case 'checkpoint.begun':
      return { type: 'begun', source, checkpointId: message.checkpointId };
    case 'checkpoint.aborted':
      return { type: 'aborted', source };
    case 'checkpoint.unchanged':
      return { type: 'unchanged', source };
    case 'enumerator.restart':
      return { type: 'enumerator-restart', source };
    case 'checkpoint.stored': {
      if (!('source' in message)) return undefined;
      const { readers, finishedSplits } = message.source;
      const held = readers.map(({ splits }) => idsOf(splits));
      return { type: 'stored', source, checkpointId: message.checkpointId, held, finished: idsOf(finishedSplits) };
    }
    default:
      return undefined;
  }
}

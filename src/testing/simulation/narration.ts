import { idsOf } from '../../../machines/checkpoint.ts';
import type { Mail } from '../../../machines/mail.ts';
import type { Trial } from './trial.ts';

/** `reader:source/0#1@2` in words. */
export function readerAt(address: string): string {
  const [, sourceName, subtaskId, attempt] = /reader:(.*)\/(\d+)#(\d+)@/.exec(address)!;
  return `reader ${subtaskId}${sourceName === 'source' ? '' : ` of ${sourceName}`}${attempt === '0' ? '' : ` (attempt ${attempt})`}`;
}

/** The words for a delivery, if it is one that a story needs. */
export function narrate(from: string, { to, message }: Mail): string | undefined {
  switch (message.type) {
    case 'splits.assigned':
      return `${readerAt(to)} gets ${idsOf(message.splits).join(', ')}`;
    case 'splits.exhausted':
      return `${readerAt(to)} hears that there are no more splits`;
    case 'checkpoint.barrier':
      return `${readerAt(to)} gets the barrier of checkpoint ${message.checkpointId}`;
    case 'checkpoint.aborted':
      return 'the checkpoint is aborted';
    case 'reader.acknowledged': {
      if (!from.startsWith('reader')) return undefined;
      const { checkpointId, splits, finishedSplits } = message.acknowledgement;
      const holding = splits.length > 0 ? `, holding ${idsOf(splits).join(', ')}` : '';
      const finished = finishedSplits.length > 0 ? `, having finished ${idsOf(finishedSplits).join(', ')}` : '';
      return `${readerAt(from)} acknowledges checkpoint ${checkpointId}${holding}${finished}`;
    }
    default:
      return undefined;
  }
}

export function describeSetUp({ sources, parallelism, failover }: Trial): string[] {
  return [
    `${parallelism} reader(s) for each source, failover by ${failover}.`,
    ...sources.map(({ name, kind, assigner, canReplay, splits }) => {
      const each = splits.map(({ id, records, after }) => {
        return `${id} (${records} record(s)${after.length > 0 ? `, after ${after.join(' and ')}` : ''})`;
      });
      return `'${name}' is ${kind}, ${assigner}, ${canReplay ? 'with' : 'without'} replay: ${each.join(', ') || 'no splits'}.`;
    }),
  ];
}

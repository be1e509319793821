import { idsOf } from '../../../machines/checkpoint.ts';
import type { Mail } from '../../../machines/mail.ts';
import { describeCluster } from './cluster/set-up.ts';
import type { SplitSetUp, Trial } from './trial.ts';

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
      const { checkpointId, splits, finishedSplits, recalledSplits } = message.acknowledgement;
      const holding = splits.length > 0 ? `, holding ${idsOf(splits).join(', ')}` : '';
      const finished = finishedSplits.length > 0 ? `, having finished ${idsOf(finishedSplits).join(', ')}` : '';
      const recalled = recalledSplits.length > 0 ? `, giving up ${idsOf(recalledSplits).join(', ')}` : '';
      return `${readerAt(from)} acknowledges checkpoint ${checkpointId}${holding}${finished}${recalled}`;
    }
    default:
      return undefined;
  }
}

function describeSplit({ id, timestamps, after, isHistory }: SplitSetUp, hasEventTime: boolean): string {
  const facts = [
    hasEventTime && timestamps.length > 0 ? `records at ${timestamps.join(' ')}` : `${timestamps.length} record(s)`,
    after.length > 0 && `after ${after.join(' and ')}`,
    isHistory && 'history',
  ];
  return `${id} (${facts.filter(Boolean).join(', ')})`;
}

export function describeSetUp({ sources, parallelism, failover, eventTime, cluster }: Trial): string[] {
  const job = [
    cluster?.hasFixedParallelism === false ? '1 reader for each thread' : `${parallelism} reader(s) for each source`,
    `failover by ${failover}`,
    eventTime && 'watermarks',
    eventTime?.idleAfterMs && `idle after ${eventTime.idleAfterMs} ms`,
    eventTime && eventTime.maxDriftMs !== null && `aligned within ${eventTime.maxDriftMs} ms`,
  ];
  return [
    ...(cluster ? [describeCluster(cluster)] : []),
    `${job.filter(Boolean).join(', ')}.`,
    ...sources.map(({ name, kind, isHybrid, assigner, canReplay, rateLimit, splits }) => {
      const source = [
        isHybrid ? `a hybrid that goes on ${kind}` : kind,
        assigner,
        `${canReplay ? 'with' : 'without'} replay`,
        rateLimit && `${rateLimit.records} records per ${rateLimit.per}`,
      ];
      const each = splits.map((split) => describeSplit(split, eventTime !== null));
      return `'${name}' is ${source.filter(Boolean).join(', ')}: ${each.join(', ') || 'no splits'}.`;
    }),
  ];
}

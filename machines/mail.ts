import type {
  CheckpointCoordinatorMessage,
  JobMessage,
  Message,
  MessageFromReader,
  ReaderIdentity,
  ReaderMessage,
  SourceCoordinatorMessage,
} from './messages.ts';
import type { Observation } from './observations.ts';

export interface Mail {
  readonly type: 'mail';
  readonly to: string;
  readonly message: Message;
}

/** An address names one epoch, and a reader's one attempt, so mail for an earlier life finds nobody. */
export const addresses = {
  monitor: 'monitor',
  job: (epoch: number): string => `job@${epoch}`,
  checkpointCoordinator: (epoch: number): string => `checkpoint-coordinator@${epoch}`,
  sourceCoordinator: (epoch: number, sourceName: string): string => `source-coordinator:${sourceName}@${epoch}`,
  reader: ({ sourceName, subtaskId, attempt, epoch }: ReaderIdentity): string =>
    `reader:${sourceName}/${subtaskId}#${attempt}@${epoch}`,
  /** No mail goes there: it names the chart in a view. */
  subtask: ({ sourceName, subtaskId, epoch }: ReaderIdentity): string => `subtask:${sourceName}/${subtaskId}@${epoch}`,
  fetcher: (readerAddress: string, ordinal: number): string => `fetcher:${ordinal}/${readerAddress}`,
};

export function toMonitor(message: Observation): Mail {
  return { type: 'mail', to: addresses.monitor, message };
}

export function toJob(epoch: number, message: JobMessage): Mail {
  return { type: 'mail', to: addresses.job(epoch), message };
}

export function toCheckpointCoordinator(epoch: number, message: CheckpointCoordinatorMessage): Mail {
  return { type: 'mail', to: addresses.checkpointCoordinator(epoch), message };
}

export function toSourceCoordinator(epoch: number, sourceName: string, message: SourceCoordinatorMessage): Mail {
  return { type: 'mail', to: addresses.sourceCoordinator(epoch, sourceName), message };
}

export function toReader(reader: ReaderIdentity, message: ReaderMessage): Mail {
  return { type: 'mail', to: addresses.reader(reader), message };
}

/** All of a reader's mail goes to its source coordinator, so that events and acknowledgements keep their order. */
export function fromReader(reader: ReaderIdentity, message: MessageFromReader): Mail {
  const { epoch, sourceName, subtaskId, attempt } = reader;
  return toSourceCoordinator(epoch, sourceName, { ...message, subtaskId, attempt });
}

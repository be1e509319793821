import type { SnapshotFrom } from 'xstate';
import type { Machines } from '../../machines/index.ts';
import type { ReaderActivity } from '../../machines/observations.ts';

const WHILE_READING = {
  polling: 'reading',
  waitingForInput: 'waiting-for-input',
  backpressured: 'backpressured',
  waitingForAlignment: 'waiting-for-alignment',
  throttled: 'throttled',
} as const;

/** The reader machine's state, in the words of `status()`. */
export function activityOf({ value }: SnapshotFrom<Machines['reader']>): ReaderActivity {
  if (typeof value === 'string') return 'stopped';
  const { alive } = value;
  if (typeof alive === 'string') return ({ restoring: 'starting', ended: 'ended', halted: 'stopped' } as const)[alive];
  return 'reading' in alive ? WHILE_READING[alive.reading] : 'checkpointing';
}

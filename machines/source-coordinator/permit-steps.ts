import { stepBuilders } from '../effects.ts';
import { present } from '../invariant.ts';
import { capacityOf, largestGrantOf, type PermitBank, tickMsOf } from '../rate-limit.ts';
import {
  type AnySourceCoordinatorEffect as Effect,
  parallelismOf,
  type SourceCoordinatorEvent as Event,
  type SourceCoordinatorState as State,
} from './protocol.ts';
import { tell } from './subtasks.ts';

const { update, effects, guard } = stepBuilders<State, Event, Effect>();

function bankOf({ bank }: State): PermitBank {
  return present(bank, 'a source with a rate limit has a bank');
}

/** An even share for each waiting reader, from the first on, for as long as the balance lasts. */
function grantsOf(context: State): { readonly subtaskId: number; readonly permits: number }[] {
  const { balance, waiting, limit } = bankOf(context);
  let left = Math.floor(balance);
  const share = Math.min(Math.ceil(left / waiting.length), largestGrantOf(limit, parallelismOf(context)));
  return waiting.slice(0, Math.ceil(left / share)).map((subtaskId) => {
    const permits = Math.min(share, left);
    left -= permits;
    return { subtaskId, permits };
  });
}

function deposit(bank: PermitBank, permits: number): void {
  bank.balance = Math.min(capacityOf(bank.limit), bank.balance + permits);
}

export const permitGuards = {
  isLimitedPerSecond: guard('*', ({ bank }) => bank?.limit.per === 'second'),
  isLimitedPerCheckpoint: guard('*', ({ bank }) => bank?.limit.per === 'checkpoint'),
  canGrantPermits: guard('*', (context) => bankOf(context).balance >= 1 && bankOf(context).waiting.length > 0),
  bankHasRoom: guard('*', (context) => bankOf(context).balance < capacityOf(bankOf(context).limit)),
};

export const permitActions = {
  settlePermits: update('reader.settled', (draft, { subtaskId, permits, period, wantsMore }) => {
    const bank = bankOf(draft);
    if (permits < 0 || period === bank.period) deposit(bank, permits);
    if (wantsMore) bank.waiting.push(subtaskId);
  }),
  stopWaitingForPermits: update('subtask.fenced', (draft, { subtaskId }) => {
    const bank = bankOf(draft);
    bank.waiting = bank.waiting.filter((other) => other !== subtaskId);
  }),
  grantPermits: effects('*', (context) =>
    grantsOf(context).map(({ subtaskId, permits }) =>
      tell(context.subtasks.get(subtaskId), { type: 'permits.granted', permits, period: bankOf(context).period }),
    ),
  ),
  withdrawPermits: update('*', (draft, _, before) => {
    const [bank, grants] = [bankOf(draft), grantsOf(before)];
    bank.waiting.splice(0, grants.length);
    for (const { permits } of grants) bank.balance -= permits;
  }),

  startTick: effects('*', (context) => {
    const delayMs = tickMsOf(bankOf(context).limit);
    return [{ type: 'timer.start', name: 'bank', delayMs, event: { type: 'bank.ticked', waitedMs: 0 } }];
  }),
  refillForTime: update('bank.ticked', (draft, { waitedMs }) => {
    const bank = bankOf(draft);
    deposit(bank, (bank.limit.records * Math.max(waitedMs, tickMsOf(bank.limit))) / 1000);
  }),

  /** Nothing is read from a barrier until its checkpoint has passed, so an abort cannot put two rations in the next. */
  closePeriod: update('enumerator.snapshotted', (draft) => {
    const bank = bankOf(draft);
    bank.balance = Math.min(0, bank.balance);
    bank.period++;
  }),
  refillForCheckpoint: update(['checkpoint.stored', 'checkpoint.unchanged'], (draft) => {
    const bank = bankOf(draft);
    deposit(bank, bank.limit.records);
  }),
};

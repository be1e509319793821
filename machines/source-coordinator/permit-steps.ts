import { stepBuilders } from '../effects.ts';
import { capacityOf, largestGrantOf, type PermitBank, tickMsOf } from '../rate-limit.ts';
import type {
  AnySourceCoordinatorEffect as Effect,
  SourceCoordinatorEvent as Event,
  SourceCoordinatorState as State,
} from './protocol.ts';
import { parallelismOf, tell } from './slots.ts';

const { update, effects, guard } = stepBuilders<State, Event, Effect>();

/** An even share for each waiting reader, from the first on, for as long as the balance lasts. */
function grantsOf(context: State): { readonly subtaskId: number; readonly permits: number }[] {
  const { balance, waiting, limit } = context.bank!;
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
  canGrantPermits: guard('*', ({ bank }) => bank !== null && bank.balance >= 1 && bank.waiting.length > 0),
  bankNeedsTicking: guard('*', ({ bank }) => {
    return bank?.limit.per === 'second' && !bank.isTicking && bank.balance < capacityOf(bank.limit);
  }),
};

export const permitActions = {
  settlePermits: update('reader.settled', ({ bank }, { subtaskId, permits, period, wantsMore }) => {
    if (permits < 0 || period === bank!.period) deposit(bank!, permits);
    if (wantsMore) bank!.waiting.push(subtaskId);
  }),
  stopWaitingForPermits: update('reader.released', ({ bank }, { subtaskId }) => {
    if (bank) bank.waiting = bank.waiting.filter((other) => other !== subtaskId);
  }),
  grantPermits: effects('*', (context) =>
    grantsOf(context).map(({ subtaskId, permits }) =>
      tell(context, subtaskId, { type: 'permits.granted', permits, period: context.bank!.period }),
    ),
  ),
  withdrawPermits: update('*', ({ bank }, _, before) => {
    const grants = grantsOf(before);
    bank!.waiting.splice(0, grants.length);
    for (const { permits } of grants) bank!.balance -= permits;
  }),

  startTick: effects('*', ({ bank }) => [
    { type: 'timer.start', name: 'bank', delayMs: tickMsOf(bank!.limit), event: { type: 'bank.ticked', waitedMs: 0 } },
  ]),
  noteTicking: update('*', ({ bank }) => {
    bank!.isTicking = true;
  }),
  refillForTime: update('bank.ticked', ({ bank }, { waitedMs }) => {
    const { limit } = bank!;
    bank!.isTicking = false;
    deposit(bank!, (limit.records * Math.max(waitedMs, tickMsOf(limit))) / 1000);
  }),

  /** Nothing is read from a barrier until its checkpoint has passed, so an abort cannot put two rations in the next. */
  closePeriod: update('*', ({ bank }) => {
    if (bank?.limit.per === 'checkpoint')
      Object.assign(bank, { balance: Math.min(0, bank.balance), period: bank.period + 1 });
  }),
  refillForCheckpoint: update('*', ({ bank }) => {
    if (bank?.limit.per === 'checkpoint') deposit(bank, bank.limit.records);
  }),
};

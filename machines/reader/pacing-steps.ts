import { stepBuilders } from '../effects.ts';
import { fromReader, type Mail } from '../mail.ts';
import type { AnyReaderEffect, ReaderEvent, ReaderState } from './protocol.ts';

const { update, effects, guard } = stepBuilders<ReaderState, ReaderEvent, AnyReaderEffect>();

function settle({ identity, permits, permitPeriod: period }: ReaderState, wantsMore: boolean): Mail {
  return fromReader(identity, { type: 'reader.settled', permits, period, wantsMore });
}

export const pacingGuards = {
  everySplitIsPaused: guard('*', ({ everySplitIsPaused }) => everySplitIsPaused),
  someSplitMayRun: guard('*', ({ everySplitIsPaused }) => !everySplitIsPaused),
  isOutOfPermits: guard('*', ({ permits }) => permits <= 0),
  hasPermits: guard('*', ({ permits }) => permits > 0),
};

const watermarkActions = {
  followJobWatermark: effects(['reader.admitted', 'checkpoint.stored'], (_, { watermark }) => [
    { type: 'watermarks.follow', jobWatermark: watermark },
  ]),
  holdForBacklog: effects(['reader.admitted', 'splits.assigned', 'backlog.changed'], (_, event) =>
    event.hasBacklog === undefined
      ? []
      : [{ type: 'watermarks.hold', hasBacklog: event.hasBacklog, rewind: 'rewind' in event && event.rewind }],
  ),
  countIdleness: effects('input.starved', () => [{ type: 'idleness.count' }]),
  suspendIdleness: effects('*', () => [{ type: 'idleness.suspend' }]),
  alignWithOthers: effects('group.advanced', (_, { lowestOfOthers }) => [{ type: 'watermarks.align', lowestOfOthers }]),
  reportWatermark: effects('watermarks.advanced', ({ identity }, { lowest }) => [
    fromReader(identity, { type: 'reader.advanced', lowest }),
  ]),
  notePauses: update('watermarks.drifted', (draft, { everySplitIsPaused }) => {
    draft.everySplitIsPaused = everySplitIsPaused;
  }),
  pauseOrResumeSplits: effects('watermarks.drifted', (_, { pause, resume }) =>
    pause.length + resume.length > 0 ? [{ type: 'source.pauseOrResume', pause, resume }] : [],
  ),
};

const permitActions = {
  spendPermits: update('source.emitted', (draft, { records }) => {
    draft.permits -= records;
  }),
  askForPermits: effects('*', (context) => (context.awaitsPermits ? [] : [settle(context, true)])),
  /** What it had overdrawn is now the whole source's debt. */
  notePermitsAsked: update('*', (draft) => {
    Object.assign(draft, { permits: 0, awaitsPermits: true });
  }),
  addPermits: update('permits.granted', (draft, { permits, period }) => {
    Object.assign(draft, { permits, permitPeriod: period, awaitsPermits: false });
  }),
  /** So that the share of a reader with nothing to read goes to the others. */
  returnPermits: effects('*', (context) =>
    context.limitedPer && context.permits !== 0 ? [settle(context, false)] : [],
  ),
  forgetPermits: update('*', (draft) => {
    if (draft.limitedPer) draft.permits = 0;
  }),
  expirePermits: update('checkpoint.barrier', (draft) => {
    if (draft.limitedPer === 'checkpoint') draft.permits = 0;
  }),
};

export const pacingActions = { ...watermarkActions, ...permitActions };

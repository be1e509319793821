import type {
  InputStatus,
  ReaderContext,
  ReaderOutput,
  SourceOutput,
  SourceReader,
} from '../../../../actors/contracts/source-reader.ts';
import type { Source, Split } from '../../../../actors/contracts/source.ts';
import { overlay } from '../overlay.ts';
import { shortened, textOf } from '../value-text.ts';
import type { ReaderLife } from './history.ts';
import { closeInTime, type Watch } from './watch.ts';

/** Counts what each poll emits, and may offer a smaller budget than the runtime does. */
class Meter {
  emitted = 0;
  readonly #budget: number;
  #output: ReaderOutput<unknown> | undefined;

  constructor(budget = Infinity) {
    this.#budget = budget;
  }

  beginPoll(output: ReaderOutput<unknown>): ReaderOutput<unknown> {
    this.emitted = 0;
    return (this.#output ??= overlay(this.#metered(output), {
      createOutputForSplit: (id) => this.#metered(output.createOutputForSplit(id)),
    }));
  }

  #metered<Output extends SourceOutput<unknown>>(output: Output): Output {
    const budget = (): number => Math.max(0, Math.min(output.budget, this.#budget - this.emitted));
    return overlay<SourceOutput<unknown>>(output, {
      collect: (record, timestamp) => {
        this.emitted++;
        output.collect(record, timestamp);
      },
      collectBatch: (records, timestamps) => {
        this.emitted += records.length;
        output.collectBatch(records, timestamps);
      },
      reject: (rejection) => {
        this.emitted++;
        output.reject(rejection);
      },
      get budget() {
        return budget();
      },
    }) as Output;
  }
}

/** The source's reader, with its doings noted and the trial's crashes built in. */
export function watchedReader(
  source: Source<unknown>,
  context: ReaderContext<Split>,
  watch: Watch,
): SourceReader<unknown, Split> {
  const { history, progress, disturbance } = watch;
  const { subtaskId } = context;
  const life: ReaderLife = {
    serial: ++history.lives,
    subtaskId,
    held: [],
    hasProgressed: false,
    hasAsked: false,
    wasToldNoMoreSplits: false,
    lastStatus: undefined,
  };
  history.readers.set(subtaskId, life);
  const sendSplitRequest = (payload?: unknown): void => {
    life.hasAsked = true;
    context.sendSplitRequest(payload);
  };
  const reader = source.createReader(overlay(context, { sendSplitRequest }));
  const gate = disturbance.gateFor?.(watch.process);
  const meter = new Meter(disturbance.budget);
  let hasStarted = false;

  function pollNext(output: ReaderOutput<unknown>): InputStatus {
    gate?.beforePoll();
    if (gate?.closed) return 'nothing-available';
    const metered = meter.beginPoll(output);
    // The end may have been held back at the gate, and a reader that has ended is not polled again.
    const status = life.lastStatus === 'end-of-input' ? life.lastStatus : reader.pollNext(metered);
    life.lastStatus = status;
    life.hasProgressed ||= meter.emitted > 0;
    gate?.afterPoll(meter.emitted, status === 'end-of-input');
    return gate?.closed ? 'nothing-available' : status;
  }

  return overlay(reader, {
    pollNext,
    isAvailable: () => gate?.closed ?? reader.isAvailable(),
    start() {
      hasStarted = true;
      return reader.start?.();
    },
    addSplits(splits) {
      const how = hasStarted ? 'assigned' : 'restored';
      for (const split of splits) {
        history.arrivals.push({ life: life.serial, splitId: split.id, how, splitText: shortened(textOf(split)) });
        life.held.push(split.id);
      }
      const ids = splits.map(({ id }) => id);
      reader.addSplits(splits);
      if (!hasStarted) return;
      life.hasAsked = false;
      disturbance.afterAssignment?.(ids);
    },
    notifyNoMoreSplits() {
      life.wasToldNoMoreSplits = true;
      reader.notifyNoMoreSplits();
    },
    snapshotState(checkpointId) {
      const splits = reader.snapshotState(checkpointId);
      life.held = splits.map((split) => split?.id);
      for (const split of splits) progress.sawSplitState(textOf(split));
      return splits;
    },
    get removeSplits(): SourceReader<unknown, Split>['removeSplits'] {
      if (!reader.removeSplits) return undefined;
      return (ids, why) => {
        life.held = life.held.filter((id) => !ids.includes(id));
        life.hasProgressed = false;
        return reader.removeSplits?.(ids, why);
      };
    },
    close: () => closeInTime(watch, `reader ${subtaskId}`, () => reader.close?.()),
  });
}

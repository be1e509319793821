import type { Rejection, SourceOutput } from '../../../../actors/contracts/source-reader.ts';
import type { EnumeratorContext, SplitEnumerator } from '../../../../actors/contracts/split-enumerator.ts';
import { fileSource, type FileSourceOptions } from '../../../../src/connectors/files/source/file-source.ts';
import type { FileSplit } from '../../../../src/connectors/files/source/input/file-split.ts';
import { syntaxByName } from '../../../../src/connectors/files/source/input/by-name.ts';
import { FileEmitter, type FileSplitState } from '../../../../src/connectors/files/source/reading/file-emitter.ts';
import { checkedLimits } from '../../../../src/formats/limits.ts';
import type { FileElement } from '../../../../src/connectors/files/source/reading/file-element.ts';
import { openLocalFile } from '../../../../src/connectors/files/source/input/local-file.ts';
import { splitReading } from '../../../../src/connectors/files/source/reading/split-elements.ts';

export interface RunPlan {
  readonly readers?: number;
  /** 1 makes each step a single record. */
  readonly blockBytes?: number;
  /** The most records that a step may give. */
  readonly budget?: number;
  /** The run stops, with a checkpoint, after this many blocks of records. */
  readonly stopAfter?: number;
  /** A reader that meets a bad record goes no further. The others go on for as long as they can, and then commit. */
  readonly haltAtBadRecord?: boolean;
  readonly ownDirectories?: string[];
  afterBlock?(count: number): void;
}

interface Reader {
  readonly held: {
    readonly state: FileSplitState;
    readonly elements: AsyncGenerator<FileElement<unknown>>;
    rest?: FileElement<unknown>;
  }[];
  status: 'idle' | 'asked' | 'halted' | 'ended';
}

/**
 * Drives the file source's enumerator and reading, with readers that take turns, so that a test decides exactly what is
 * committed when. Between runs, all state goes through the serializers.
 */
export class SteppedJob {
  /** What is committed. */
  readonly records: unknown[] = [];
  readonly rejections: Rejection[] = [];
  readonly warnings: string[] = [];
  readonly assigned: FileSplit[] = [];
  stored: { enumerator: Uint8Array; held: Uint8Array[]; finished: Uint8Array[]; isFinished: boolean } | undefined;
  private readonly paths: string | string[];
  private readonly options: FileSourceOptions<unknown>;

  constructor(paths: string | string[], options: FileSourceOptions<unknown> = {}) {
    this.paths = paths;
    this.options = options;
  }

  async run(plan: RunPlan = {}): Promise<'finished' | 'stopped'> {
    const source = fileSource(this.paths, this.options);
    const splits = source.splitSerializer!;
    const states = source.enumeratorSerializer!;
    const open = (bytes: Uint8Array) => splits.deserialize(splits.version, bytes) as FileSplit;
    const readers = Array.from({ length: plan.readers ?? 1 }, (): Reader => ({ held: [], status: 'idle' }));
    const closing = new AbortController();
    const syntaxNamed = syntaxByName();
    const settings = {
      limits: checkedLimits(this.options.limits),
      settleMs: undefined,
      signal: closing.signal,
      syntaxOf: (name: string) => this.options.format?.syntax ?? syntaxNamed(name),
      openFile: openLocalFile,
    };
    const hold = (split: FileSplit, reader: Reader) => {
      reader.held.push({ state: split, elements: splitReading(settings, plan.blockBytes)(split) });
      reader.status = 'idle';
    };

    const mail: (() => void)[] = [];
    let onMail = () => {};
    let wantsCheckpoint = false;
    const metrics = { counter: () => ({ add: () => {} }), gauge: () => {} };
    const warn = (message: string) => void this.warnings.push(message);
    const context: EnumeratorContext<FileSplit> & Record<symbol, unknown> = {
      ownDirectories: plan.ownDirectories ?? [],
      parallelism: readers.length,
      registeredReaders: new Map(readers.map((_, id) => [id, { host: 'here' }])),
      maxTimestamp: undefined,
      metrics,
      isRerun: this.stored?.isFinished ?? false,
      assignSplit: (split, id) => {
        this.assigned.push(split);
        hold(open(splits.serialize(split)), readers[id]!);
      },
      assignSplits: (all) => all.forEach((some, id) => some.forEach((split) => context.assignSplit(split, id))),
      signalNoMoreSplits: (id) => void (readers[id]!.status = 'ended'),
      sendEventToSourceReader: () => {},
      requestCheckpoint: () => void (wantsCheckpoint = true),
      callAsync: (call, handler) => {
        const post = (step: () => void) => (mail.push(step), onMail());
        void Promise.resolve()
          .then(() => call(closing.signal))
          .then(
            (result) => post(() => handler(result, undefined)),
            (error) => post(() => handler(undefined, error)),
          );
      },
      record: () => {},
      warn,
    };
    const enumerator: SplitEnumerator<FileSplit, unknown> = this.stored
      ? source.restoreEnumerator(context, states.deserialize(states.version, this.stored.enumerator))
      : source.createEnumerator(context);

    const records: unknown[] = [];
    const rejections: Rejection[] = [];
    const finished: FileSplit[] = [];
    const checkpoint = (isFinished: boolean) => {
      wantsCheckpoint = false;
      this.stored = {
        enumerator: states.serialize(enumerator.snapshotState(1)),
        held: readers.flatMap(({ held }) => held.map(({ state }) => splits.serialize(state))),
        finished: finished.splice(0).map((split) => splits.serialize(split)),
        isFinished,
      };
      for (const record of records.splice(0)) this.records.push(record);
      this.rejections.push(...rejections.splice(0));
      enumerator.notifySplitsFinished!(this.stored.finished.map(open));
    };

    const emitter = new FileEmitter({ warn, metrics, reportWork: () => {} });
    let blocks = 0;
    const step = async (reader: Reader) => {
      const held = reader.held[0]!;
      const { state, elements } = held;
      const next = held.rest ? { done: false as const, value: held.rest } : await elements.next();
      if (next.done) return void finished.push(reader.held.shift()!.state);
      const after = { ...state };
      const emitted = { records: [] as unknown[], rejections: [] as Rejection[] };
      const output: SourceOutput<unknown> = {
        get budget() {
          return (plan.budget ?? Infinity) - emitted.records.length - emitted.rejections.length;
        },
        emitWatermark: () => {},
        markIdle: () => {},
        markActive: () => {},
        collect: (record) => void emitted.records.push(record),
        collectBatch: (batch) => batch.forEach((record) => emitted.records.push(record)),
        reject: (rejection) => void emitted.rejections.push(rejection),
      };
      held.rest = emitter.emit(next.value, output, after);
      if (output.budget < 0) throw new Error('The reader went beyond its budget.');
      if (plan.haltAtBadRecord && emitted.rejections.length > 0) return void (reader.status = 'halted');
      Object.assign(state, after);
      for (const record of emitted.records) records.push(record);
      rejections.push(...emitted.rejections);
      if (next.value.type !== 'records' && next.value.type !== 'rows') return;
      blocks++;
      plan.afterBlock?.(blocks);
    };

    try {
      this.stored?.held.forEach((bytes, index) => hold(open(bytes), readers[index % readers.length]!));
      enumerator.start!();
      enumerator.notifySplitsFinished!(this.stored?.finished.map(open) ?? []);
      readers.forEach((_, id) => enumerator.addReader!(id));
      for (;;) {
        for (const deliver of mail.splice(0)) deliver();
        let hasMoved = false;
        for (const [id, reader] of readers.entries()) {
          if (reader.status === 'halted' || blocks === plan.stopAfter) continue;
          if (reader.held.length > 0) await step(reader);
          else if (reader.status === 'idle') {
            reader.status = 'asked';
            enumerator.handleSplitRequest!(id, 'here');
          } else continue;
          hasMoved = true;
        }
        const isFinished = readers.every(({ status, held }) => status === 'ended' && held.length === 0);
        const isHalted = !hasMoved && readers.some(({ status }) => status === 'halted');
        if (isFinished || isHalted || blocks === plan.stopAfter) {
          checkpoint(isFinished);
          return isFinished ? 'finished' : 'stopped';
        }
        // There is no timer: a source that waits for a checkpoint without asking for one hangs the test.
        if (wantsCheckpoint) checkpoint(false);
        else if (!hasMoved && mail.length === 0) await new Promise<void>((resolve) => (onMail = resolve));
      }
    } finally {
      closing.abort();
      await enumerator.close!();
      for (const { elements } of readers.flatMap(({ held }) => held)) await elements.return(undefined);
    }
  }
}

export async function readAll(
  paths: string | string[],
  options: FileSourceOptions<unknown> = {},
  plan: RunPlan = {},
): Promise<SteppedJob> {
  const job = new SteppedJob(paths, options);
  await job.run(plan);
  return job;
}

/** For comparing what parallel readers gave. */
export function inAnyOrder(values: readonly unknown[]): string[] {
  return values.map((value) => JSON.stringify(value)).sort();
}

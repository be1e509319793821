import type { JobStatus } from '../../../actors/contracts/job-status.ts';
import type { Part } from '../../../machines/messages.ts';
import type { ActorState, Arrow, CheckpointEntry, Frame, JobView, Problem, Sample } from '../frame.ts';
import type { Happening, ReaderPlace } from './happenings.ts';
import { History } from './history.ts';
import { least } from './least.ts';
import { enumeratorLane, nameSplits, readerLane, SequenceLog } from './sequence-log.ts';
import { finite, SplitLedger } from './split-ledger.ts';

const KEPT = { arrows: 400, checkpoints: 120, samples: 300, problems: 50 };
const MOST_CHARTED_SPLITS = 12;
const MOST_ACTORS = 200;
const MOST_MESSAGE_CHARACTERS = 2000;

/** A job at one instant. */
export interface Sight {
  readonly name: string | null;
  readonly status: JobStatus;
  readonly actors: readonly ActorState[];
}

function nameOf(part: Part): string {
  if (part.kind === 'job') return 'job';
  return `${part.kind === 'reader' ? `reader ${part.subtaskId}` : 'enumerator'} of ${part.sourceName}`;
}

/** Keeps a job's bounded history, and makes the page's frames from it. It has no clock, so a trace can drive it too. */
export class Recorder {
  readonly #revision = { current: 0 };
  readonly #arrows = new History<Arrow>(KEPT.arrows, this.#revision);
  readonly #checkpoints = new History<CheckpointEntry>(KEPT.checkpoints, this.#revision);
  readonly #samples = new History<Sample>(KEPT.samples, this.#revision);
  readonly #problems = new History<Problem>(KEPT.problems, this.#revision);
  readonly #sequence = new SequenceLog(this.#arrows);
  readonly #ledgers = new Map<string, SplitLedger>();
  /** Checkpoints have been taken whose mail was not heard. */
  #isPartial = false;
  #hearsMail = false;
  #collecting: number | undefined;
  #lastMeasured: number | undefined;

  get revision(): number {
    return this.#revision.current;
  }

  note(atMs: number, happening: Happening): void {
    this.#hearsMail ||= happening.type !== 'job-restart';
    if ('subtaskId' in happening) return this.#noteOfReader(atMs, happening);
    if ('source' in happening) return this.#noteOfSource(atMs, happening);
    const sequence = this.#sequence;
    switch (happening.type) {
      case 'recovered':
        for (const ledger of this.#ledgers.values()) ledger.recovered();
        return sequence.add(atMs, 'lifecycle', 'checkpoints', 'job', `epoch ${happening.epoch} begins`);
      case 'committed':
        for (const ledger of this.#ledgers.values()) ledger.committed(happening.checkpointId);
        return sequence.add(atMs, 'commit', 'checkpoints', 'job', `committed ${happening.checkpointId}`);
      case 'measured':
        return this.#recordCheckpoint(atMs, { ...happening, id: happening.checkpointId });
      case 'part-failed': {
        const { part, message } = happening;
        if (part.kind === 'reader') this.#giveBack(atMs, { source: part.sourceName, subtaskId: part.subtaskId });
        if (part.kind === 'job') sequence.add(atMs, 'failure', 'checkpoints', 'job', 'failed');
        if (part.kind === 'enumerator') {
          sequence.add(atMs, 'failure', enumeratorLane({ source: part.sourceName }), 'job', 'enumerator failed');
        }
        return this.problem(atMs, 'error', nameOf(part), message);
      }
      case 'job-restart':
        for (const ledger of this.#ledgers.values()) ledger.jobRestarted();
        return sequence.add(atMs, 'recovery', 'job', null, 'job restarts');
    }
  }

  problem(atMs: number, severity: Problem['severity'], part: string, text: string): void {
    const message = text.length > MOST_MESSAGE_CHARACTERS ? `${text.slice(0, MOST_MESSAGE_CHARACTERS)}…` : text;
    const last = this.#problems.last;
    if (last?.message === message && last.part === part) this.#problems.amend(last.id, { atMs, times: last.times + 1 });
    else this.#problems.add({ atMs, severity, part, message, times: 1 });
  }

  sample(atMs: number, { read, committed, restarts, watermark, lastCheckpoint, sources }: JobStatus): void {
    // Where there is no mail to hear, this is the only word of it.
    if (lastCheckpoint && lastCheckpoint.id > (this.#lastMeasured ?? -1)) {
      this.#recordCheckpoint(atMs, lastCheckpoint);
      this.#isPartial = true;
      this.#hearsMail = false;
    }
    for (const { name, readers } of sources) this.#ledger(name).noteParallelism(readers.length);
    const timed = sources.flatMap(({ name, readers }) =>
      readers.flatMap(({ subtaskId, splits }) =>
        splits
          .filter((split) => Number.isFinite(split.watermark))
          .map((s) => [name, subtaskId, s.id, s.watermark] as const),
      ),
    );
    const watermarks = least(timed, MOST_CHARTED_SPLITS, ([, , , value]) => value);
    this.#samples.add({ atMs, read, committed: committed.read, restarts, watermark: finite(watermark), watermarks });
  }

  /** @param seen The revision that the viewer has. */
  frame(atMs: number, sight: Sight, seen: number, find: string): Frame {
    return {
      atMs,
      job: this.#jobView(sight, find),
      arrows: this.#arrows.since(seen),
      checkpoints: this.#checkpoints.since(seen),
      samples: this.#samples.since(seen),
      problems: this.#problems.since(seen),
    };
  }

  #jobView({ name, status, actors }: Sight, find: string): JobView {
    const { state, read, written, badRecords, lateRecords, checkpoints, restarts } = status;
    return {
      ...{ name, state, read, written, badRecords, lateRecords, checkpoints, restarts },
      committed: status.committed.read,
      shareDone: finite(status.shareDone),
      watermark: finite(status.watermark),
      sources: status.sources.map((source) => ({
        ...this.#ledger(source.name).view(source, find),
        isPartial: this.#isPartial,
      })),
      actors: least(actors, MOST_ACTORS, ({ machine }) => ['subtask', 'fetcher'].indexOf(machine)),
      actorsLeftOut: Math.max(0, actors.length - MOST_ACTORS),
      hearsMail: this.#hearsMail || !status.members,
      members: (status.members ?? []).map(({ id, host, isCoordinator, readers }) => {
        return { id, host, isCoordinator, readers: readers.length };
      }),
    };
  }

  #noteOfReader(atMs: number, happening: Extract<Happening, { subtaskId: number }>): void {
    const { subtaskId } = happening;
    const [sequence, ledger] = [this.#sequence, this.#ledger(happening.source)];
    if (happening.type === 'requested') return ledger.requested(subtaskId);
    const [enumerator, reader] = [enumeratorLane(happening), readerLane(happening)];
    switch (happening.type) {
      case 'assigned':
        ledger.assigned(subtaskId, happening.ids);
        return sequence.assigned(atMs, happening, happening.ids);
      case 'registered':
        ledger.registered(subtaskId);
        return sequence.add(atMs, happening.attempt > 0 ? 'recovery' : 'lifecycle', reader, enumerator, 'registers');
      case 'exhausted':
        return sequence.add(atMs, 'lifecycle', enumerator, reader, 'no more splits');
      case 'ended':
        return sequence.add(atMs, 'lifecycle', reader, enumerator, 'ended');
      case 'barrier':
        ledger.barrier(subtaskId);
        return sequence.add(atMs, 'checkpoint', enumerator, reader, `barrier ${happening.checkpointId}`);
      case 'acknowledged':
        ledger.acknowledged(subtaskId, happening.checkpointId, happening.finished);
        return sequence.add(atMs, 'checkpoint', reader, enumerator, `ack ${happening.checkpointId}`);
      case 'reader-failed':
        ledger.failed(subtaskId);
        return sequence.add(atMs, 'failure', reader, enumerator, `reader ${subtaskId} failed`);
      case 'reader-restart': {
        const count = ledger.restoredCount(subtaskId);
        const restored = count > 0 ? ` with ${count} stored split${count === 1 ? '' : 's'}` : '';
        return sequence.add(atMs, 'recovery', 'job', reader, `restart${restored}`);
      }
    }
  }

  #noteOfSource(atMs: number, happening: Exclude<Extract<Happening, { source: string }>, { subtaskId: number }>): void {
    const [sequence, enumerator] = [this.#sequence, enumeratorLane(happening)];
    switch (happening.type) {
      case 'begun':
        this.#collecting = happening.checkpointId;
        return sequence.add(atMs, 'checkpoint', 'checkpoints', enumerator, `begin ${happening.checkpointId}`);
      case 'stored':
        this.#ledger(happening.source).stored(happening.held, happening.finished);
        return sequence.add(atMs, 'checkpoint', 'checkpoints', enumerator, `stored ${happening.checkpointId}`);
      case 'unchanged':
        return sequence.add(atMs, 'checkpoint', 'checkpoints', enumerator, 'unchanged');
      case 'aborted': {
        // Each source is told, and the checkpoint is listed once.
        const checkpointId = this.#collecting;
        if (checkpointId !== undefined) this.#checkpoints.add({ atMs, checkpointId, durationMs: null, bytes: null });
        this.#collecting = undefined;
        return sequence.add(atMs, 'failure', 'checkpoints', enumerator, 'aborted');
      }
      case 'enumerator-restart':
        return sequence.add(atMs, 'recovery', 'job', enumerator, 'restart and replay');
    }
  }

  /** A source coordinator tells the job of a reader's failure in the very step in which it takes its splits back. */
  #giveBack(atMs: number, reader: ReaderPlace): void {
    const ids = this.#ledger(reader.source).released(reader.subtaskId);
    if (ids.length === 0) return;
    this.#sequence.add(atMs, 'recovery', readerLane(reader), enumeratorLane(reader), `gives back ${nameSplits(ids)}`);
  }

  #recordCheckpoint(atMs: number, { id, durationMs, bytes }: NonNullable<JobStatus['lastCheckpoint']>): void {
    if (id === this.#lastMeasured) return;
    this.#lastMeasured = id;
    this.#checkpoints.add({ atMs, checkpointId: id, durationMs, bytes });
  }

  #ledger(source: string): SplitLedger {
    if (!this.#ledgers.has(source)) this.#ledgers.set(source, new SplitLedger());
    return this.#ledgers.get(source)!;
  }
}

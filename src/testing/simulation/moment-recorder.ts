import type { AnyActorRef, AnyMachineSnapshot, InspectionEvent, StateValue } from 'xstate';
import type { JobStatus, SourceStatus } from '../../../actors/contracts/job-status.ts';
import type { SourceReader } from '../../../actors/contracts/source-reader.ts';
import type { JobHandle } from '../../../actors/job/job-handle.ts';
import type { SourceCoordinatorState } from '../../../machines/source-coordinator/protocol.ts';
import type { ActorState } from '../../inspector/frame.ts';
import { type Happening, happeningOf, type ReaderPlace } from '../../inspector/recording/happenings.ts';
import type { Moment } from '../../inspector/replay/trace-file.ts';
import type { SimulatedProcess } from './process.ts';
import type { SimulatedSplit } from './source.ts';
import type { Trial } from './trial.ts';
import type { World } from './world.ts';

interface WatchedReader extends ReaderPlace {
  readonly reader: SourceReader<unknown, unknown>;
  /** Of every split that it has held. One that it holds no more is at its end. */
  readonly positions: Map<string, number>;
}

/** An address starts with its machine's name. */
function machineAt(address: string): string {
  return /^[a-z-]+/.exec(address)![0].replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
}

function isAt(a: ReaderPlace, b: ReaderPlace): boolean {
  return a.source === b.source && a.subtaskId === b.subtaskId;
}

/**
 * Records what the inspector shows of a run, step by step, following the process that owns the job. Readers report too
 * seldom for a run of a few milliseconds, so it looks at their machines and their splits itself.
 */
export class MomentRecorder {
  readonly moments: Moment[] = [];
  readonly #lengths: ReadonlyMap<string, number>;
  readonly #world: World;
  #process: SimulatedProcess | undefined;
  #readers: WatchedReader[] = [];
  #job: JobHandle | undefined;
  #status: JobStatus | undefined;
  #actors = new Map<string, ActorState>();
  readonly #watched = new Set<JobHandle>();
  readonly #words: string[] = [];
  readonly #happenings: Happening[] = [];
  #last = { status: '', actors: '' };

  constructor({ sources }: Trial, world: World) {
    this.#lengths = new Map(
      sources.flatMap(({ splits }) => splits.map(({ id, timestamps }) => [id, timestamps.length])),
    );
    this.#world = world;
  }

  /** For the next process. */
  nextInspector(): (event: InspectionEvent) => void {
    const actors = (this.#actors = new Map<string, ActorState>());
    return (event) => {
      if (event.type !== '@xstate.snapshot') return;
      const address = (event.actorRef as AnyActorRef).id;
      const snapshot = event.snapshot as AnyMachineSnapshot;
      if (snapshot.status !== 'active' && address !== 'job') actors.delete(address);
      else actors.set(address, { address, machine: machineAt(address), state: snapshot.value as StateValue });
      for (const view of (snapshot.context as Partial<SourceCoordinatorState>).subtasks?.views() ?? []) {
        if (actors.has(address)) actors.set(view.address, view);
        else actors.delete(view.address);
      }
    };
  }

  /** @param process Left out for a cluster's coordinator, whose readers are in any. */
  follow(job: JobHandle, process?: SimulatedProcess): void {
    if (this.#status) this.#happenings.push({ type: 'job-restart' });
    this.#job = job;
    this.#process = process;
    // A member may lead again, and is still watched from the first time.
    if (this.#watched.has(job)) return;
    this.#watched.add(job);
    const note = (happening: Happening | undefined): void => {
      if (!happening || job !== this.#job) return;
      this.#happenings.push(happening);
      if (happening.type === 'job-restart') this.#readers = [];
      if (happening.type === 'reader-failed') this.#readers = this.#readers.filter((each) => !isAt(each, happening));
    };
    job.window.watchMail((_, mail) => {
      note(happeningOf(mail));
      if (job === this.#job && mail.message.type === 'epoch.closed') this.#readers = [];
    });
    job.events.on('restart', ({ scope }) => note(scope === 'job' ? { type: 'job-restart' } : undefined));
  }

  watchReader(process: SimulatedProcess, place: ReaderPlace, reader: SourceReader<unknown, unknown>): void {
    if (this.#job && process === (this.#process ?? process))
      this.#readers.push({ ...place, reader, positions: new Map() });
  }

  /** The process has ended, died or frozen. */
  unfollow(): void {
    this.#look();
    this.#job = this.#process = undefined;
    this.#readers = [];
    this.#actors = new Map();
    if (!this.#status || ['finished', 'stopped', 'failed'].includes(this.#status.state)) return;
    const sources = this.#status.sources.map((source) => {
      return {
        ...source,
        readers: source.readers.map((reader) => ({ ...reader, state: 'restarting' as const, splits: [] })),
      };
    });
    this.#status = { ...this.#status, state: 'restarting', sources };
  }

  hear(words: string): void {
    this.#words.push(words);
  }

  /** Keeps a moment if anything has changed, with only what has. */
  record(): void {
    this.#look();
    const status = this.#status;
    const actors = this.#job && !this.#process ? this.#job.window.actors() : [...this.#actors.values()];
    const texts = { status: JSON.stringify(status), actors: JSON.stringify(actors) };
    const changes = {
      ...(this.#words.length > 0 && { words: this.#words.splice(0) }),
      ...(this.#happenings.length > 0 && { happenings: this.#happenings.splice(0) }),
      ...(texts.status !== this.#last.status && { status }),
      ...(texts.actors !== this.#last.actors && { actors }),
    };
    this.#last = texts;
    const { steps: step, nowMs: atMs } = this.#world.scheduler;
    if (Object.keys(changes).length > 0) this.moments.push({ step, atMs, ...changes });
  }

  #look(): void {
    const status = this.#job?.status();
    if (!status) return;
    const sources = status.sources.map((source) => this.#withPositions(source));
    // Over all processes, unlike the job's own figures.
    let [read, committed] = [0, 0];
    for (const split of this.#world.checker.progress()) {
      read += Math.max(split.stored, ...this.#readers.map(({ positions }) => positions.get(split.id) ?? 0));
      committed += split.committed;
    }
    const counts = { read: committed, written: committed, badRecords: 0 };
    this.#status = { ...status, read, written: read, committed: counts, sources };
  }

  /** It also leaves out what changes by the clock alone. */
  #withPositions(source: SourceStatus): SourceStatus {
    const readers = source.readers.map((reader) => {
      const place = { source: source.name, subtaskId: reader.subtaskId };
      const held = this.#readers.filter((each) => isAt(each, place)).flatMap((each) => this.#heldBy(each));
      const splits = held.map(({ id, position }) => ({
        ...(reader.splits.find((split) => split.id === id) ?? { id, watermark: -Infinity, idle: false, paused: false }),
        position: { position, end: this.#lengths.get(id) },
      }));
      return { ...reader, splits };
    });
    return { ...source, idleMs: 0, watermarkLagMs: undefined, readers };
  }

  #heldBy({ reader, positions }: WatchedReader): SimulatedSplit[] {
    const held = reader.peekSplits!() as SimulatedSplit[];
    for (const id of positions.keys()) positions.set(id, this.#lengths.get(id)!);
    for (const { id, position } of held) positions.set(id, position);
    return held;
  }
}

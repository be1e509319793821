import type { AnyActorRef, AnyMachineSnapshot, InspectionEvent, StateValue } from 'xstate';
import type { JobStatus, SourceStatus } from '../../../actors/contracts/job-status.ts';
import type { JobActor } from '../../../actors/job.ts';
import type { ActorState } from '../../inspector/frame.ts';
import { type Happening, happeningOf } from '../../inspector/recording/happenings.ts';
import type { Moment } from '../../inspector/replay/trace-file.ts';
import type { Scheduler } from './scheduler.ts';
import type { Trial } from './trial.ts';

/** An address starts with its machine's name. */
function machineAt(address: string): string {
  return /^[a-z-]+/.exec(address)![0].replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
}

/** Records what the inspector shows of a run, step by step. It follows the process that owns the job. */
export class Camera {
  readonly moments: Moment[] = [];
  readonly #lengths: ReadonlyMap<string, number>;
  readonly #scheduler: Scheduler;
  #job: JobActor | undefined;
  #status: JobStatus | undefined;
  #actors = new Map<string, ActorState>();
  readonly #words: string[] = [];
  readonly #happenings: Happening[] = [];
  #lastShot = { status: '', actors: '' };

  constructor({ sources }: Trial, scheduler: Scheduler) {
    this.#lengths = new Map(
      sources.flatMap(({ splits }) => splits.map(({ id, timestamps }) => [id, timestamps.length])),
    );
    this.#scheduler = scheduler;
  }

  /** For the next process. Readers report their states too seldom for a run that lasts a few milliseconds. */
  nextInspector(): (event: InspectionEvent) => void {
    const actors = (this.#actors = new Map<string, ActorState>());
    return (event) => {
      if (event.type !== '@xstate.snapshot') return;
      const address = (event.actorRef as AnyActorRef).id;
      const snapshot = event.snapshot as AnyMachineSnapshot;
      if (snapshot.status !== 'active' && address !== 'job') actors.delete(address);
      else actors.set(address, { address, machine: machineAt(address), state: snapshot.value as StateValue });
    };
  }

  follow(job: JobActor): void {
    if (this.#status) this.#happenings.push({ type: 'job-restart' });
    this.#job = job;
    const note = (happening: Happening | undefined): void => {
      if (happening && job === this.#job) this.#happenings.push(happening);
    };
    job.window.watchMail((_, mail) => note(happeningOf(mail)));
    job.events.on('restart', ({ scope }) => note(scope === 'job' ? { type: 'job-restart' } : undefined));
  }

  /** The process has ended, died or frozen. */
  lookAway(): void {
    this.#look();
    this.#job = undefined;
    this.#actors = new Map();
    if (this.#status?.state === 'running') this.#status = { ...this.#status, state: 'restarting' };
  }

  hear(words: string): void {
    this.#words.push(words);
  }

  /** Keeps a moment if anything has changed, with only what has. */
  shoot(): void {
    this.#look();
    const [status, actors] = [this.#status, [...this.#actors.values()]];
    const shot = { status: JSON.stringify(status), actors: JSON.stringify(actors) };
    const changes = {
      ...(this.#words.length > 0 && { words: this.#words.splice(0) }),
      ...(this.#happenings.length > 0 && { happenings: this.#happenings.splice(0) }),
      ...(shot.status !== this.#lastShot.status && { status }),
      ...(shot.actors !== this.#lastShot.actors && { actors }),
    };
    this.#lastShot = shot;
    const { steps: step, nowMs: atMs } = this.#scheduler;
    if (Object.keys(changes).length > 0) this.moments.push({ step, atMs, ...changes });
  }

  #look(): void {
    const status = this.#job?.status();
    if (status) this.#status = { ...status, sources: status.sources.map((source) => this.#steady(source)) };
  }

  /** Without what changes by the clock alone, and with each split's length, which only the trial knows. */
  #steady(source: SourceStatus): SourceStatus {
    const readers = source.readers.map((reader) => ({
      ...reader,
      splits: reader.splits.map((split) => {
        return { ...split, position: { ...(split.position as object), end: this.#lengths.get(split.id) } };
      }),
    }));
    return { ...source, idleMs: 0, watermarkLagMs: undefined, readers };
  }
}

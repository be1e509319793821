import type { Environment } from '../../../actors/runtime/environment.ts';
import type { Machines } from '../../../machines/index.ts';
import type { Mail } from '../../../machines/mail.ts';
import type { Moment } from '../../inspector/replay/trace-file.ts';
import { Checker, type Violation } from './checker.ts';
import type { ClusterFaultKind } from './cluster/set-up.ts';
import { type FaultKind, FAULTS } from './faults.ts';
import { MomentRecorder } from './moment-recorder.ts';
import { narrate } from './narration.ts';
import type { ProcessOptions } from './process.ts';
import { Random } from './random.ts';
import { Scheduler } from './scheduler.ts';
import type { Trial } from './trial.ts';
import type { World } from './world.ts';

/** For old owners and late writes to do what harm they can once the job is over. */
const AFTERMATH_STEPS = 150;

export interface TraceEntry {
  readonly step: number;
  readonly atMs: number;
  /** Set for every delivery. */
  readonly mail?: { readonly from: string; readonly to: string; readonly type: string };
  /** Set for what a story tells of. */
  readonly words?: string;
}

/** What a run puts in the place of the product's own parts. */
export interface Substitutes {
  readonly machines?: Machines;
  readonly wrapEnvironment?: (environment: Environment) => Environment;
}

export interface TrialResult {
  readonly violation: Violation | undefined;
  /** The faults that did strike. */
  readonly struck: readonly (FaultKind | ClusterFaultKind)[];
  readonly trace: readonly TraceEntry[];
  readonly moments: readonly Moment[];
}

/** The clock, the checker, the faults that wait to strike and the trace of one run, in one process or in a cluster. */
export class TrialWorld implements World {
  readonly scheduler = new Scheduler();
  readonly random: Random;
  readonly checker: Checker;
  readonly recorder: MomentRecorder | undefined;
  readonly processOptions: ProcessOptions;
  lastStrike = { step: 0, atMs: 0 };
  readonly #trace: TraceEntry[] | undefined;
  readonly #armed = new Map<FaultKind, number>();
  readonly #struck: (FaultKind | ClusterFaultKind)[] = [];

  constructor(trial: Trial, keepsTrace: boolean) {
    this.random = new Random(trial.timingSeed, 1);
    this.checker = new Checker(trial, (words) => this.tell(words));
    this.#trace = keepsTrace ? [] : undefined;
    this.recorder = keepsTrace ? new MomentRecorder(trial, this) : undefined;
    const { scheduler, random } = this;
    this.processOptions = { scheduler, random, onDelivery: this.#trace && this.#traceDelivery };
  }

  get struck(): TrialResult['struck'] {
    return this.#struck;
  }

  /** Runs for as long as `goOn` says so, and then requires the job to be over. */
  async run(goOn: () => boolean, isOver: () => boolean): Promise<TrialResult> {
    const { scheduler, checker } = this;
    await scheduler.runWhile(() => (this.recorder?.record(), !isOver() && !checker.violation && goOn()));
    if (!isOver()) {
      const waiting = checker.uncommitted().join(', ');
      checker.report(
        'never ends',
        `the faults are over, but the job never ends${waiting && `; it has not committed ${waiting}`}`,
      );
    }
    const lastStep = scheduler.steps + AFTERMATH_STEPS;
    await scheduler.runWhile(() => !checker.violation && scheduler.steps < lastStep);
    this.recorder?.record();
    const [trace = [], moments = []] = [this.#trace, this.recorder?.moments];
    return { violation: checker.violation, struck: this.#struck, trace, moments };
  }

  arm(kind: FaultKind, times: number): void {
    this.#armed.set(kind, (this.#armed.get(kind) ?? 0) + times);
  }

  strikes(kind: FaultKind): boolean {
    const times = this.#armed.get(kind);
    if (!times) return false;
    this.#armed.set(kind, times - 1);
    this.noteStrike(kind, FAULTS[kind].story);
    return true;
  }

  noteStrike(kind: FaultKind | ClusterFaultKind, story: string): void {
    this.#struck.push(kind);
    this.lastStrike = { step: this.scheduler.steps, atMs: this.scheduler.nowMs };
    this.tell(() => `FAULT: ${story}`);
  }

  tell(words: () => string): void {
    if (this.#trace) this.#keep({ words: words() });
  }

  #keep(entry: Pick<TraceEntry, 'mail' | 'words'>): void {
    this.#trace!.push({ step: this.scheduler.steps, atMs: this.scheduler.nowMs, ...entry });
    if (entry.words) this.recorder!.hear(entry.words);
  }

  readonly #traceDelivery = (from: string, mail: Mail): void => {
    this.#keep({ mail: { from, to: mail.to, type: mail.message.type }, words: narrate(from, mail) });
  };
}

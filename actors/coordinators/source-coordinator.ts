import type { Machines } from '../../machines/index.ts';
import { addresses, toMonitor } from '../../machines/mail.ts';
import type { ActorView } from '../../machines/observations.ts';
import type { SourceCoordinatorEffect, SourceCoordinatorInput } from '../../machines/source-coordinator/protocol.ts';
import { tell } from '../../machines/source-coordinator/subtasks.ts';
import { closeOrWarn } from '../runtime/closing.ts';
import type { SourcePlan } from '../contracts/job-plan.ts';
import { EnumeratorInstance, type EnumeratorOwner } from './enumerator-instance.ts';
import { toFailure } from '../runtime/failures.ts';
import type { Host } from '../hosts/host.ts';
import { MetricRegistry } from '../runtime/metric-registry.ts';
import { Driver } from '../runtime/driver.ts';
import type { Runtime } from '../runtime/runtime.ts';
import type { EnumeratorFigures } from './source-monitor.ts';

export interface SourceCoordinatorOptions {
  readonly input: SourceCoordinatorInput;
  readonly isStreaming: boolean;
  readonly plan: SourcePlan;
  readonly host: Host;
  readonly jobId: string;
  readonly ownDirectories: readonly string[];
}

/** Gives the source coordinator's machine its enumerator, and a host for its readers. */
export class SourceCoordinatorActor {
  readonly #runtime: Runtime;
  readonly #options: SourceCoordinatorOptions;
  readonly #address: string;
  readonly #driver: Driver<Machines['sourceCoordinator']>;
  #enumerator: EnumeratorInstance | undefined;
  #lastClosed: EnumeratorInstance | undefined;
  #enumeratorsClosed: Promise<unknown> = Promise.resolve();
  /** It outlives each enumerator, as their counters should. */
  readonly #metrics = new MetricRegistry((message) => this.#warn(message));

  constructor(runtime: Runtime, options: SourceCoordinatorOptions) {
    const { input } = options;
    this.#runtime = runtime;
    this.#options = options;
    this.#address = addresses.sourceCoordinator(input.epoch, input.stored.name);
    this.#driver = new Driver(runtime, runtime.machines.sourceCoordinator, {
      address: this.#address,
      input: { ...input, subtaskMachine: runtime.machines.subtask },
      perform: (effect) => this.#perform(effect),
    });
  }

  start(): void {
    this.#driver.start();
  }

  views(): ActorView[] {
    return this.#driver.isDone
      ? []
      : [this.#driver.view('sourceCoordinator'), ...this.#driver.snapshot.context.subtasks.views()];
  }

  failEnumerator(error: Error): boolean {
    return this.#enumerator?.fail(error) ?? false;
  }

  /** False unless the reader is up. */
  failReader(subtaskId: number, error: Error): boolean {
    const subtask = this.#driver.snapshot.context.subtasks.find(subtaskId);
    if (!subtask?.hasTag('known') || this.#driver.isDone) return false;
    const mail = tell(subtask, { type: 'attempt.failed', failure: toFailure(error) });
    this.#runtime.postOffice.send(this.#address, mail);
    return true;
  }

  figures(): EnumeratorFigures {
    const { pendingSplits, totalWork = null } = this.#enumerator?.figures() ?? {};
    return { pendingSplits, totalWork, metrics: this.#metrics.values() };
  }

  #perform(effect: SourceCoordinatorEffect): void {
    switch (effect.type) {
      case 'enumerator.restore':
        this.#enumerator = new EnumeratorInstance(this.#enumeratorOwner());
        return this.#enumerator.restore(effect);
      case 'enumerator.call':
        return this.#enumerator?.call(effect.call);
      case 'enumerator.close':
        return this.#closeEnumerator();
      case 'enumerator.awaitClosed':
        return void this.#enumeratorsClosed.then(() => this.#driver.send({ type: 'enumerator.closed' }));
      case 'reader.deploy': {
        const { host, jobId, isStreaming, input } = this.#options;
        const { identity, splits } = effect;
        return host.deploy({ identity, splits, jobId, isStreaming, parallelism: input.stored.readers.length });
      }
    }
  }

  #closeEnumerator(): void {
    const enumerator = this.#enumerator;
    if (!enumerator || enumerator === this.#lastClosed) return;
    this.#lastClosed = enumerator;
    const what = `the enumerator of '${this.#options.plan.name}'`;
    const closed = closeOrWarn(this.#runtime, what, () => enumerator.close(), this.#warn);
    this.#enumeratorsClosed = this.#enumeratorsClosed.then(() => closed);
  }

  #enumeratorOwner(): EnumeratorOwner {
    const { plan, ownDirectories, isStreaming } = this.#options;
    return {
      runtime: this.#runtime,
      plan,
      ownDirectories,
      isStreaming,
      metrics: this.#metrics,
      state: () => this.#driver.snapshot.context,
      send: (event) => this.#driver.send(event),
      warn: this.#warn,
    };
  }

  readonly #warn = (message: string): void =>
    this.#runtime.postOffice.send(this.#address, toMonitor({ type: 'warning', message }));
}

import type { Machines } from '../machines/index.ts';
import { addresses, toMonitor } from '../machines/mail.ts';
import type { Observation } from '../machines/messages.ts';
import type { SourceCoordinatorEffect, SourceCoordinatorInput } from '../machines/source-coordinator/protocol.ts';
import { closeOrWarn } from './closing.ts';
import type { SourcePlan } from './contracts/job-plan.ts';
import { EnumeratorInstance, type EnumeratorOwner } from './enumerator-instance.ts';
import type { Host } from './hosts/host.ts';
import { Driver } from './runtime/driver.ts';
import type { Runtime } from './runtime/runtime.ts';

export interface SourceCoordinatorOptions extends SourceCoordinatorInput {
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
  #enumeratorsClosed: Promise<unknown> = Promise.resolve();
  #totalWork: number | null = null;

  constructor(runtime: Runtime, options: SourceCoordinatorOptions) {
    const { epoch, stored, isRerun } = options;
    this.#runtime = runtime;
    this.#options = options;
    this.#address = addresses.sourceCoordinator(epoch, stored.name);
    this.#driver = new Driver(runtime, runtime.machines.sourceCoordinator, {
      address: this.#address,
      input: { epoch, stored, isRerun },
      perform: (effect) => this.#perform(effect),
    });
  }

  start(): void {
    this.#driver.start();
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
        const { host, jobId, stored } = this.#options;
        const { identity, splits } = effect;
        return host.deploy({ identity, splits, jobId, parallelism: stored.readers.length });
      }
    }
  }

  #closeEnumerator(): void {
    const enumerator = this.#enumerator;
    if (!enumerator) return;
    this.#enumerator = undefined;
    const what = `the enumerator of '${this.#options.plan.name}'`;
    const closed = closeOrWarn(this.#runtime, what, () => enumerator.close(), this.#warn);
    this.#enumeratorsClosed = this.#enumeratorsClosed.then(() => closed);
  }

  #enumeratorOwner(): EnumeratorOwner {
    const { plan, ownDirectories } = this.#options;
    return {
      runtime: this.#runtime,
      plan,
      ownDirectories,
      slots: () => this.#driver.snapshot.context.slots,
      send: (event) => this.#driver.send(event),
      measured: (totalWork) => {
        if (totalWork !== this.#totalWork) this.#observe({ type: 'source.measured', sourceName: plan.name, totalWork });
        this.#totalWork = totalWork;
      },
      warn: this.#warn,
    };
  }

  readonly #warn = (message: string): void => this.#observe({ type: 'warning', message });

  #observe(observation: Observation): void {
    this.#runtime.postOffice.send(this.#address, toMonitor(observation));
  }
}

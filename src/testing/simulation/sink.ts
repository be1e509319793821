import type { Sink, SinkWriter, WriterContext, WriterIdentity } from '../../../actors/contracts/sink.ts';
import { jsonSerializer } from '../../sources/json-serializer.ts';
import type { SimulatedProcess } from './process.ts';
import type { SimulatedRecord } from './source.ts';
import { CHECKPOINT_TIMEOUT_MS, InjectedError, throwIfStruck, type World } from './world.ts';

interface Transaction {
  readonly writer: WriterIdentity;
  state: 'prepared' | 'committed' | 'deleted';
}

/** A destination with transactions, which are known by number. It outlives the processes that write to it. */
export class SimulatedDestination {
  readonly #world: World;
  readonly #transactions: Transaction[] = [];

  constructor(world: World) {
    this.#world = world;
  }

  sinkFor(process: SimulatedProcess): Sink<SimulatedRecord, number> {
    const world = this.#world;
    return {
      preparedSerializer: jsonSerializer(),
      createWriter: (context) => this.#createWriter(process, context),
      commit: async (numbers) => {
        const failsAt = world.strikes('sinkFailsInCommit') ? world.random.between(0, numbers.length) : undefined;
        for (const number of numbers.slice(0, failsAt)) await process.callOut(() => this.#commit(number));
        if (failsAt === undefined) return;
        // A request that timed out may yet be carried out, beside the repeat or after it.
        const late = (): void => numbers.slice(failsAt).forEach((number) => this.#commit(number));
        if (world.random.chance(0.5)) world.scheduler.after(world.random.between(1, 40), late);
        throw new InjectedError('sinkFailsInCommit');
      },
      cleanUp: (context) =>
        process.callOut(() => {
          for (const transaction of this.#transactions) {
            if (transaction.state === 'prepared' && context.isDead(transaction.writer)) transaction.state = 'deleted';
          }
        }),
    };
  }

  #createWriter(process: SimulatedProcess, writer: WriterContext): SinkWriter<SimulatedRecord, number> {
    const world = this.#world;
    const written: SimulatedRecord[] = [];
    return {
      write(batch) {
        world.checker.written(batch);
        written.push(...batch.records);
        throwIfStruck(world, 'sinkFailsInWrite');
        return world.random.chance(0.3) ? process.sleep(process.latencyMs() * 2) : undefined;
      },
      prepare: async () => {
        const records = written.splice(0);
        if (world.strikes('checkpointTimesOut'))
          await process.sleep(CHECKPOINT_TIMEOUT_MS * (1 + world.random.fraction()));
        const number = records.length > 0 ? await process.callOut(() => this.#prepare(writer, records)) : undefined;
        throwIfStruck(world, 'sinkFailsInPrepare');
        return number;
      },
    };
  }

  #prepare(writer: WriterIdentity, records: readonly SimulatedRecord[]): number {
    const number = this.#transactions.push({ writer, state: 'prepared' }) - 1;
    this.#world.checker.prepared(number, records);
    return number;
  }

  #commit(number: number): void {
    const transaction = this.#transactions[number]!;
    if (transaction.state === 'deleted') this.#world.checker.lost(number);
    if (transaction.state !== 'prepared') return;
    transaction.state = 'committed';
    this.#world.checker.committed(number);
  }
}

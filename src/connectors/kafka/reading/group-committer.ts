import { isFatal, messageOf } from '../../../../actors/contracts/errors.ts';
import type { ReaderContext } from '../../../../actors/contracts/source-reader.ts';
import { Cluster } from '../broker/cluster.ts';
import { Outage } from '../broker/outage.ts';
import type { KafkaSettings } from '../kafka-settings.ts';
import type { KafkaSplit } from '../kafka-split.ts';

/** How long one commit is tried, and how long closing waits for it. A group's first commit may take seconds. */
const PATIENCE_MS = 10_000;
/** Of checkpoints that were aborted in a row, the older ones will not be stored. */
const MOST_SNAPSHOTS = 8;

/** Tells a consumer group the offsets of stored checkpoints. Nothing depends on it, so a failure is only a warning. */
export class GroupCommitter {
  readonly #group: string;
  readonly #patienceMs: number;
  readonly #context: ReaderContext<KafkaSplit>;
  readonly #cluster: Cluster;
  readonly #snapshots = new Map<number, readonly KafkaSplit[]>();
  /** Until a stored checkpoint has them. */
  readonly #finished = new Map<string, KafkaSplit>();
  readonly #due = new Map<string, KafkaSplit>();
  #committing: Promise<void> | undefined;
  #isFailing = false;
  #isClosed = false;

  constructor(settings: KafkaSettings, context: ReaderContext<KafkaSplit>) {
    this.#group = settings.group!;
    this.#patienceMs = Math.min(PATIENCE_MS, settings.timeoutMs);
    this.#context = context;
    this.#cluster = new Cluster(settings);
  }

  splitFinished(split: KafkaSplit): void {
    this.#finished.set(split.id, split);
  }

  snapshotTaken(checkpointId: number, held: readonly KafkaSplit[]): void {
    this.#snapshots.set(checkpointId, [...this.#finished.values(), ...held]);
    if (this.#snapshots.size > MOST_SNAPSHOTS) this.#snapshots.delete(this.#snapshots.keys().next().value!);
  }

  checkpointStored(checkpointId: number): void {
    const splits = this.#snapshots.get(checkpointId) ?? [];
    for (const split of splits) if (this.#finished.get(split.id) === split) this.#finished.delete(split.id);
    for (const id of this.#snapshots.keys()) if (id <= checkpointId) this.#snapshots.delete(id);
    this.commit(splits);
  }

  /** They must be as a stored checkpoint has them. */
  commit(splits: readonly KafkaSplit[]): void {
    for (const split of splits) this.#due.set(split.id, split);
    if (this.#due.size > 0) this.#committing ??= this.#commitWhatIsDue();
  }

  async close(): Promise<void> {
    const timer = setTimeout(() => this.#giveUp(), this.#patienceMs);
    await this.#committing;
    clearTimeout(timer);
    this.#giveUp();
  }

  #giveUp(): void {
    this.#isClosed = true;
    this.#cluster.close();
  }

  /** One at a time, so that an older commit never overtakes a newer. */
  async #commitWhatIsDue(): Promise<void> {
    let outage: Outage | undefined;
    while (this.#due.size > 0) {
      const splits = [...this.#due.values()];
      try {
        await this.#cluster.commitOffsets(splits);
        [this.#isFailing, outage] = [false, undefined];
      } catch (error) {
        outage ??= new Outage(this.#patienceMs);
        if (!isFatal(error) && !this.#isClosed && !outage.areUsedUp) {
          await outage.pause();
          continue;
        }
        this.#report(error);
      }
      for (const split of splits) if (this.#due.get(split.id) === split) this.#due.delete(split.id);
    }
    this.#committing = undefined;
  }

  #report(error: unknown): void {
    this.#context.metrics.counter('groupCommitsFailed').add(1);
    if (this.#isFailing) return;
    this.#isFailing = true;
    this.#context.warn(
      `Could not commit offsets to the group ${this.#group}, so its lag will look too high; no record is affected. ${messageOf(error)}`,
    );
  }
}

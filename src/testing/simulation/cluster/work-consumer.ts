import type { Cancel } from '../../../../actors/runtime/environment.ts';
import { NANOSECONDS_IN_A_MS } from '../../../cluster/nats/broker.ts';
import { CLUSTER_SPEED, type Timeline } from './timing.ts';

interface Item {
  readonly data: Uint8Array;
  /** Set while a member holds it. */
  cancelReturn?: Cancel;
}

export interface ConsumerOptions {
  readonly timeline: Timeline;
  readonly ackWaitMs: number;
  /** False if nobody listens there. */
  handOut(inbox: string, seq: number, data: Uint8Array): boolean;
  acknowledged(seq: number): void;
}

function inSchedulerMs(nanoseconds: number): number {
  return nanoseconds / NANOSECONDS_IN_A_MS / CLUSTER_SPEED;
}

/** A pull consumer of a work queue. Like JetStream's, it takes an answer from any member that once held the item. */
export class WorkConsumer {
  readonly #options: ConsumerOptions;
  readonly #items = new Map<number, Item>();
  #pulls: { readonly inbox: string; readonly untilMs: number }[] = [];

  constructor(options: ConsumerOptions) {
    this.#options = options;
  }

  add(seq: number, data: Uint8Array): void {
    this.#items.set(seq, { data });
    this.#handOut();
  }

  pull(inbox: string, request: string): void {
    const { expires } = JSON.parse(request) as { expires: number };
    this.#pulls.push({ inbox, untilMs: this.#options.timeline.nowMs + inSchedulerMs(expires) });
    this.#handOut();
  }

  answer(seq: number, text: string): void {
    const item = this.#items.get(seq);
    if (!item) return;
    if (text === '+WPI') return this.#returnAfter(item, this.#options.ackWaitMs);
    if (text !== '+ACK') {
      const { delay } = JSON.parse(text.slice('-NAK'.length)) as { delay: number };
      return this.#returnAfter(item, inSchedulerMs(delay));
    }
    item.cancelReturn?.();
    this.#items.delete(seq);
    this.#options.acknowledged(seq);
  }

  /** As a new leader may, which has not heard of the renewals. */
  repeatAll(): void {
    for (const item of this.#items.values()) this.#returnAfter(item, 0);
  }

  delete(): void {
    this.#items.clear();
  }

  #returnAfter(item: Item, delayMs: number): void {
    item.cancelReturn?.();
    item.cancelReturn = this.#options.timeline.after(delayMs, () => {
      item.cancelReturn = undefined;
      this.#handOut();
    });
  }

  #handOut(): void {
    const { timeline, ackWaitMs } = this.#options;
    this.#pulls = this.#pulls.filter(({ untilMs }) => untilMs > timeline.nowMs);
    for (const [seq, item] of this.#items) {
      while (!item.cancelReturn && this.#pulls.length > 0) {
        if (this.#options.handOut(this.#pulls.shift()!.inbox, seq, item.data)) this.#returnAfter(item, ackWaitMs);
      }
    }
  }
}

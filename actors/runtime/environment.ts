import type { Mail } from '../../machines/mail.ts';

export type Cancel = () => void;

/** Everything that an actor knows of time, chance and delivery. A simulation supplies its own. */
export interface Environment {
  /** Epoch milliseconds. */
  now(): number;
  /** Milliseconds on a clock that never jumps. */
  elapsedMs(): number;
  randomId(): string;
  setTimer(delayMs: number, callback: () => void): Cancel;
  /** Calls back after the event loop has had a turn. */
  defer(callback: () => void): void;
  /** Calls `handOver` later, and in order for each pair of addresses. */
  deliver(from: string, mail: Mail, handOver: () => void): void;
}

/** `setTimeout` fires at once for anything longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const DELIVERY_TURN_MS = 2;

function setTimer(delayMs: number, callback: () => void): Cancel {
  let timer: ReturnType<typeof setTimeout>;
  const wait = (leftMs: number): void => {
    const next = leftMs > LONGEST_TIMER_MS ? () => wait(leftMs - LONGEST_TIMER_MS) : callback;
    timer = setTimeout(next, Math.min(leftMs, LONGEST_TIMER_MS));
  };
  wait(delayMs);
  return () => clearTimeout(timer);
}

export function systemEnvironment(): Environment {
  let deliveries: (() => void)[] = [];

  // Replies join the turn that is under way, so a request and its answer cost one turn of the event loop.
  function deliverSome(): void {
    const deadline = performance.now() + DELIVERY_TURN_MS;
    let delivered = 0;
    do deliveries[delivered++]!();
    while (delivered < deliveries.length && performance.now() < deadline);
    deliveries = deliveries.slice(delivered);
    if (deliveries.length > 0) setImmediate(deliverSome);
  }

  return {
    now: () => Date.now(),
    elapsedMs: () => performance.now(),
    randomId: () => crypto.randomUUID(),
    setTimer,
    defer: (callback) => void setImmediate(callback),
    deliver(_from, _mail, handOver) {
      if (deliveries.push(handOver) === 1) setImmediate(deliverSome);
    },
  };
}

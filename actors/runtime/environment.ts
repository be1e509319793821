import type { Mail } from '../../machines/mail.ts';

export type Cancel = () => void;

/** Everything that an actor knows of time, chance and delivery. A simulation supplies its own. */
export interface Environment {
  /** Epoch milliseconds. */
  now(): number;
  /** Milliseconds on a clock that never jumps. */
  elapsedMs(): number;
  randomId(): string;
  /** From 0 up to 1. */
  random(): number;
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

/** A browser has no `setImmediate`, and holds its timers back by 4 ms, or by a second in a hidden tab. */
function defer(callback: () => void): void {
  if (typeof setImmediate === 'function') return void setImmediate(callback);
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener('message', () => {
    port1.close();
    callback();
  });
  port1.start();
  port2.postMessage(undefined);
}

/** A UUID of version 4. A page that came over plain HTTP has no `crypto.randomUUID`. */
function randomId(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  bytes[6] = (bytes[6]! & 0x0f) | 0x40;
  bytes[8] = (bytes[8]! & 0x3f) | 0x80;
  const digits = Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
  return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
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
    if (deliveries.length > 0) defer(deliverSome);
  }

  return {
    now: () => Date.now(),
    elapsedMs: () => performance.now(),
    randomId,
    random: () => Math.random(),
    setTimer,
    defer,
    deliver(_from, _mail, handOver) {
      if (deliveries.push(handOver) === 1) defer(deliverSome);
    },
  };
}

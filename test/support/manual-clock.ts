import { systemEnvironment } from '../../actors/runtime/environment.ts';

/** An environment whose time moves only when the test moves it. A timer of no length fires by itself. */
export function manualClock() {
  const system = systemEnvironment();
  const timers = new Set();
  let nowMs = 0;
  let underWay = 0;
  let isFrozen = false;
  let deaf;

  function tracked(callback) {
    underWay++;
    return () => {
      underWay--;
      if (!isFrozen) callback();
    };
  }

  function setTimer(delayMs, callback) {
    const timer = { dueMs: nowMs + delayMs, callback };
    timers.add(timer);
    if (delayMs === 0) setImmediate(tracked(() => timers.delete(timer) && callback()));
    return () => timers.delete(timer);
  }

  /** Resolves when the job can do no more without time passing or a gate opening. */
  async function settle() {
    do await new Promise(setImmediate);
    while (underWay > 0);
  }

  async function advance(ms) {
    const endMs = nowMs + ms;
    for (;;) {
      await settle();
      const [first] = [...timers].sort((a, b) => a.dueMs - b.dueMs);
      if (!first || first.dueMs > endMs) break;
      nowMs = first.dueMs;
      timers.delete(first);
      first.callback();
    }
    nowMs = endMs;
  }

  return {
    environment: {
      ...system,
      elapsedMs: () => nowMs,
      random: () => 0,
      setTimer,
      defer: (callback) => system.defer(tracked(callback)),
      deliver: (from, mail, handOver) => void (deaf?.test(mail.to) || system.deliver(from, mail, tracked(handOver))),
    },
    settle,
    advance,
    freeze: () => (isFrozen = true),
    loseMailTo: (addresses) => (deaf = addresses),
    timerCount: () => timers.size,
  };
}

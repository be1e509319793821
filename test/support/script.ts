import { gate } from './gate.ts';

/** What a fixture does, besides its work, at the coming calls of each named point. */
export function script() {
  const planned = new Map();
  const next = (point, action, times = 1) =>
    planned.set(point, [...(planned.get(point) ?? []), ...Array(times).fill(action)]);
  return {
    next,
    play: (point, ...args) => planned.get(point)?.shift()?.(...args),
    fail(point, error = new Error(`${point} failed`), times = 1) {
      next(
        point,
        () => {
          throw error;
        },
        times,
      );
      return error;
    },
    hold(point) {
      const held = gate();
      next(point, held.pass);
      return held;
    },
  };
}

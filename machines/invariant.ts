/** Stops a machine that has reached what the protocol rules out, before it can lose or double a record. */
export function invariant(holds: boolean, name: string): asserts holds {
  if (holds) return;
  throw new Error(`An invariant of Headwater is broken: ${name}. This is a bug in Headwater: please report it.`);
}

/** A value that the named invariant says is there. */
export function present<T>(value: T | null | undefined, name: string): T {
  invariant(value !== null && value !== undefined, name);
  return value;
}

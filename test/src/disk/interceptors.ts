import { diskError, isSync } from './simulated-disk.ts';
import type { Interceptor, Operation } from './simulated-disk.ts';

/** The process dies before this operation: neither it nor any later one happens. */
export function dieAt(index: number): Interceptor {
  return (operation) => {
    if (operation.index >= index) throw diskError('DEAD');
  };
}

/** Only this operation fails. */
export function failAt(index: number, code: string): Interceptor {
  return (operation) => {
    if (operation.index === index) throw diskError(code);
  };
}

/** The sync with this number, counted from 0, does nothing. */
export function skipSync(number: number): Interceptor {
  let syncs = 0;
  return (operation) => (isSync(operation) && syncs++ === number ? 'skip' : undefined);
}

export interface Freeze {
  readonly intercept: Interceptor;
  readonly reached: Promise<void>;
  thaw(): void;
}

/** The operations that match wait until `thaw`. */
export function freezeWhen(matches: (operation: Operation) => boolean): Freeze {
  let reach = (): void => undefined;
  let thaw = (): void => undefined;
  const reached = new Promise<void>((resolve) => (reach = resolve));
  const thawed = new Promise<void>((resolve) => (thaw = resolve));
  const intercept: Interceptor = (operation) => {
    if (!matches(operation)) return undefined;
    reach();
    return thawed;
  };
  return { intercept, reached, thaw };
}

/** The operations of an undisturbed run. */
export async function operationsOf(run: (intercept: Interceptor) => Promise<unknown>): Promise<Operation[]> {
  const operations: Operation[] = [];
  await run((operation) => void operations.push(operation));
  return operations;
}

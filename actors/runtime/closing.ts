import { messageOf } from '../contracts/errors.ts';
import type { Runtime } from './runtime.ts';

const CLOSE_TIMEOUT_MS = 30_000;

/** What is committed does not depend on closing, so a close that throws or hangs earns only a warning. */
export async function closeOrWarn(
  runtime: Runtime,
  what: string,
  close: () => unknown,
  warn: (message: string) => void,
): Promise<void> {
  try {
    await runtime.withDeadline('It', CLOSE_TIMEOUT_MS, close);
  } catch (error) {
    warn(`Could not close ${what}: ${messageOf(error)}`);
  }
}

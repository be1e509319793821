import { FatalError, HeadwaterError, messageOf } from '../../../actors/contracts/errors.ts';
import { jitteredMs } from '../../../machines/backoff.ts';
import type { Broker } from './broker.ts';

/** Longer than an election of a new leader. */
const PATIENCE_MS = 30_000;
const RETRY_DELAY_MS = 100;

const NO_SUITABLE_PEERS = 10005;
const NOT_ENABLED_FOR_ACCOUNT = 10039;

/** JetStream's numbers for the error, if it answered with one. */
export function apiErrorOf(error: unknown): { code: number; err_code: number } | undefined {
  return (error as { apiError?: () => { code: number; err_code: number } }).apiError?.();
}

export function isDenied(error: unknown): boolean {
  return error instanceof Error && (error.name === 'PermissionViolationError' || isDenied(error.cause));
}

/** A server that is electing a leader gives no answer, or one in the 500s. */
function isRefusal(error: unknown): boolean {
  const { code = 500, err_code } = apiErrorOf(error) ?? {};
  return isDenied(error) || err_code === NOT_ENABLED_FOR_ACCOUNT || (code < 500 && err_code !== NO_SUITABLE_PEERS);
}

/** Repeats a call that is safe to repeat, for as long as an election may take. */
export async function patiently<T>(broker: Broker, what: string, call: () => Promise<T>): Promise<T> {
  const { environment } = broker;
  const pause = (): Promise<void> =>
    new Promise((resolve) => environment.setTimer(jitteredMs(RETRY_DELAY_MS, environment.random()), resolve));
  for (const deadline = environment.elapsedMs() + PATIENCE_MS; ; await pause()) {
    try {
      return await call();
    } catch (cause) {
      if (cause instanceof HeadwaterError) throw cause;
      const problem = `Cannot ${what} on NATS at ${broker.shown}: ${messageOf(cause)}.`;
      if (isRefusal(cause)) {
        const wayOut = "Check the account's permissions, and that it has JetStream and room in it.";
        throw new FatalError(`${problem} ${wayOut}`, { code: 'CLUSTER_DENIED', cause });
      }
      if (environment.elapsedMs() < deadline && !broker.isClosed) continue;
      const wayOut = 'A new job needs three servers up, and one that exists two of its three.';
      throw new HeadwaterError(broker.isClustered ? `${problem} ${wayOut}` : problem, {
        code: 'CLUSTER_UNREACHABLE',
        cause,
      });
    }
  }
}

export interface Failure {
  /** Trying again cannot help. */
  readonly fatal: boolean;
  readonly message: string;
  /** Set where a machine found the fault itself. */
  readonly code?: string;
  /** The part had long run well, so its earlier failures are forgiven, though it had nothing to commit. */
  readonly isIsolated?: boolean;
  /** Set where code threw. Machines only pass it on. */
  readonly thrown?: Error;
}

export function fatalFailure(code: string, message: string): Failure {
  return { fatal: true, code, message };
}

/** Names a few of many, for a message. */
export function listSome(ids: readonly string[]): string {
  const shown = ids.slice(0, 3).map((id) => `'${id}'`);
  return shown.join(', ') + (ids.length > shown.length ? ` and ${ids.length - shown.length} more` : '');
}

import { FatalError } from '../../actors/contracts/errors.ts';

export function stateInUse(state: string, holder: string): FatalError {
  return new FatalError(`${state} is in use by ${holder}. Stop that job, or give this one a state of its own.`, {
    code: 'STATE_IN_USE',
  });
}

export function superseded(state: string): FatalError {
  return new FatalError(`${state} was taken over by a later start of the job, which carries on instead of this one.`, {
    code: 'SUPERSEDED',
  });
}

/** A mistake of the caller's: a revision was skipped, or written twice with different bytes. */
export function revisionOutOfTurn(state: string, revision: number, latestRevision: number): FatalError {
  return new FatalError(`${state} is at revision ${latestRevision}, so it cannot store a new revision ${revision}.`, {
    code: 'STATE_CONFLICT',
  });
}

export function sessionClosed(state: string): FatalError {
  return new FatalError(`${state} was used after it was closed.`, { code: 'STATE_CLOSED' });
}

export function stateDamaged(path: string, problem: string): FatalError {
  return new FatalError(
    `The state is damaged: ${path} ${problem}. Restore it, or start over (--fresh) with an empty output.`,
    { code: 'STATE_DAMAGED' },
  );
}

export function stateTooNew(path: string, version: number, knownVersion: number): FatalError {
  return new FatalError(
    `${path} is in the newer format ${version}, and this Headwater reads format ${knownVersion}. Upgrade Headwater.`,
    { code: 'STATE_TOO_NEW' },
  );
}

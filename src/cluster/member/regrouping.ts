import type { JobPlan } from '../../../actors/contracts/job-plan.ts';
import type { ClusterHost } from './cluster-host.ts';
import type { Roster } from './roster.ts';
import { totalThreads, wouldRelieve } from './spreading.ts';

/**
 * Says when the readers should be dealt out anew, which costs a checkpoint: for a member that joins or leaves. One that
 * dies needs none, since its readers restart on the others.
 */
export class Regrouping {
  readonly #roster: Roster;
  readonly #sourceNames: readonly string[];
  readonly #fixedParallelism: number | undefined;
  /** Whether each member was leaving at the last deal. */
  #dealtTo = new Map<string, boolean>();

  constructor(roster: Roster, { sources }: JobPlan, fixedParallelism: number | undefined) {
    this.#roster = roster;
    this.#sourceNames = sources.map(({ name }) => name);
    this.#fixedParallelism = fixedParallelism;
  }

  /** Gives the parallelism for the members that there are now. */
  deal(): number {
    const members = this.#roster.members();
    this.#dealtTo = new Map(members.map(({ id, isLeaving }) => [id, isLeaving]));
    return this.#fixedParallelism ?? Math.max(1, totalThreads(members.filter(({ isLeaving }) => !isLeaving)));
  }

  /** Its readers go to others, so it is a newcomer if it is heard from again. */
  forget(member: string): void {
    this.#dealtTo.delete(member);
  }

  isDue(host: Pick<ClusterHost, 'readersOn' | 'loads'>): boolean {
    return this.#roster.members().some(({ id, isLeaving }) => {
      if (this.#dealtTo.get(id) === isLeaving) return false;
      if (isLeaving) return host.readersOn(id).length > 0;
      return (
        this.#fixedParallelism === undefined || this.#sourceNames.some((name) => wouldRelieve(id, host.loads(name)))
      );
    });
  }
}

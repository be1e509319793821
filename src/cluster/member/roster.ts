import type { Environment } from '../../../actors/runtime/environment.ts';
import type { Stage } from '../../../machines/member/protocol.ts';
import type { MemberFacts } from '../mail/notices.ts';

export interface PresentMember extends MemberFacts {
  readonly isLeaving: boolean;
}

/** Who was heard from lately. It serves only to spread the readers and to show the cluster: nothing's safety rests on it. */
export class Roster {
  readonly #heard = new Map<string, { readonly member: PresentMember; readonly atMs: number }>();
  readonly #clock: Environment;
  readonly #ownId: string;
  readonly #silenceMs: number;

  constructor(ownId: string, leaseMs: number, clock: Environment) {
    this.#clock = clock;
    this.#ownId = ownId;
    // A dead member must be off the roster by the time that its work is handed on.
    this.#silenceMs = leaseMs * 0.6;
  }

  hear(facts: MemberFacts, stage: Stage): void {
    if (stage === 'gone') this.#heard.delete(facts.id);
    else
      this.#heard.set(facts.id, {
        member: { ...facts, isLeaving: stage === 'leaving' },
        atMs: this.#clock.elapsedMs(),
      });
  }

  members(): PresentMember[] {
    const sinceMs = this.#clock.elapsedMs() - this.#silenceMs;
    for (const [id, { atMs }] of this.#heard) if (atMs < sinceMs && id !== this.#ownId) this.#heard.delete(id);
    return [...this.#heard.values()].map(({ member }) => member);
  }
}

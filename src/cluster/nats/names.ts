import { createHash } from 'node:crypto';

/** Where one job's things are on NATS. States are found by these names, so they must never change. */
export class Names {
  readonly job: string;
  readonly stateStream: string;
  readonly workStream: string;
  readonly #root: string;

  constructor(job: string) {
    // A name may hold dots and wildcards, which mean something in a subject.
    const words = job.slice(0, 40).match(/[a-z\d]+/gi) ?? [];
    const key = [...words, createHash('sha256').update(job).digest('hex').slice(0, 12)].join('-');
    this.job = job;
    this.stateStream = `headwater-state-${key}`;
    this.workStream = `headwater-work-${key}`;
    this.#root = `headwater.${key}`;
  }

  subject(area: 'state' | 'work' | 'mail' | 'roll-call', ...rest: (string | number)[]): string {
    return [this.#root, area, ...rest].join('.');
  }
}

export const EVERY_STATE_HEAD = 'headwater.*.state.head';

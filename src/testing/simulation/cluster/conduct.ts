import type { Delivery, StoredMessage } from '../../../cluster/nats/broker.ts';
import type { Wiretap } from './connection.ts';
import { ANSWER, PULL } from './server.ts';
import { headLineIn, NO_HEAD } from './stored-head.ts';
import { LEASE_MS, type Timeline } from './timing.ts';

/** The moments in a member's life that are too brief for a fault to hit by chance. */
export const CUES = [
  'starts',
  'is offered the lead',
  'has vetted the lead',
  'has claimed',
  'has ended the job',
] as const;
export type Cue = (typeof CUES)[number];

export const STRANGER = 'stranger';

/** What must be done in the very step that calls for it. */
const DUTIES = {
  greet: 'does not greet a member that joins',
  sayLeaving: 'does not say that it leaves',
  release: 'keeps the lead of a state that is behind, or of a job that has ended',
  go: 'stays after it has heard that the job has ended, or that another job has its name',
} as const;

export interface ConductOwner {
  readonly timeline: Timeline;
  /** Members have at most joined, left and asked for checkpoints so far. */
  isUndisturbed(): boolean;
  report(kind: string, words: string): void;
  cue(cue: Cue): void;
  /** It has lost a term, and seeks another. */
  soughtAgain(): void;
}

interface Overheard {
  readonly type: string;
  readonly sender: string;
  readonly epoch: number;
  readonly stage: string | undefined;
}

const decoder = new TextDecoder();

/** Reads only the start of a notice, and of the few kinds that matter here: parsing all would double a run's cost. */
function overhear({ header, data }: Delivery): Overheard | undefined {
  const [, fingerprint, type = '', sender = ''] = header?.split(' ') ?? [];
  if (fingerprint === STRANGER) return { type: STRANGER, sender, epoch: 0, stage: undefined };
  if (type !== 'presence' && type !== 'bulletin' && type !== 'ended') return undefined;
  const text = decoder.decode(data.subarray(0, 200));
  return { type, sender, epoch: Number(/"epoch":(\d+)/.exec(text)?.[1]), stage: /"stage":"(\w+)/.exec(text)?.[1] };
}

/**
 * Holds one member to what docs/cluster.md promises, by what passes through its connection. The epochs fence a member
 * that misbehaves, so the records alone would not show it. It shares no code with the member.
 */
export class Conduct implements Wiretap {
  /** The last that it said of itself. */
  stage: string | undefined;
  /** The highest that it has been shown. */
  epoch = 0;
  /** Of the last run that had ended when it joined. */
  lastEndedEpoch = 0;
  holdsLead = false;
  isClaiming = false;
  hasAnnouncedEnding = false;
  mayGiveWay = false;
  mayThinkStateGone = false;
  /** When JetStream or another coordinator last reached it. */
  reachedAtMs: number;
  /** The end of its last freeze. */
  awakeFromMs = 0;
  readonly #owner: ConductOwner;
  readonly #duties = new Set<keyof typeof DUTIES>();
  /** By the subject on which each reader's item is answered. */
  readonly #items = new Map<string, { readonly epoch: number; readonly sinceMs: number }>();
  #id: string | undefined;
  #coordinator: { readonly id: string; leaves: boolean } | undefined;
  #heardAtMs = 0;
  #spokeAtMs = 0;
  #readHeadAtMs = 0;
  #behindSinceMs = Infinity;
  #isToldToLeave = false;
  #awaitsVetting = false;
  #hasLed = false;
  #isRefusedClaim = false;
  #endingsShown = 0;
  #unannouncedTakeovers = 0;

  constructor(owner: ConductOwner) {
    this.#owner = owner;
    this.reachedAtMs = owner.timeline.nowMs;
  }

  get isServing(): boolean {
    return this.stage !== undefined && this.stage !== 'gone';
  }

  toldToLeave(): void {
    if (this.isServing && !this.#isToldToLeave) this.#duties.add('sayLeaving');
    this.#isToldToLeave = true;
  }

  announcedTakeover(): void {
    this.#unannouncedTakeovers--;
  }

  /** Between two steps. */
  check(): void {
    for (const duty of this.#duties) this.#owner.report(`duty: ${duty}`, DUTIES[duty]);
    if (this.#unannouncedTakeovers > 0) this.#owner.report('takeover', "says nothing of the coordinator's loss");
    if (this.#unannouncedTakeovers < 0)
      this.#owner.report('takeover', 'announces a loss of the coordinator that is none');
    if (this.isServing && this.#awakeFor(this.#spokeAtMs, 0.25)) this.#owner.report('silent', 'has fallen silent');
  }

  published(subject: string, delivery: Delivery): void {
    if (subject.startsWith(PULL)) return this.#pulled(subject.endsWith('.coordinator'));
    if (subject.startsWith(ANSWER)) return this.#answeredItem(subject, decoder.decode(delivery.data) === '+WPI');
    const notice = overhear(delivery);
    if (notice?.stage) this.#said(notice.sender, notice.stage);
    if (notice?.type === 'ended') this.hasAnnouncedEnding = true;
    if (notice?.type === 'bulletin') {
      if (notice.epoch < this.epoch && this.#hasLed)
        this.#owner.report('two coordinators', 'goes on leading after it has heard its successor');
      this.#hasLed = true;
    }
    if (notice && this.isServing) this.#heard(notice);
  }

  delivered(delivery: Delivery): void {
    const { reply, data } = delivery;
    if (reply?.includes('.coordinator.')) {
      this.holdsLead = this.#awaitsVetting = true;
      return this.#owner.cue('is offered the lead');
    }
    if (reply?.startsWith(ANSWER)) {
      this.#items.set(reply, { epoch: (JSON.parse(decoder.decode(data)) as Overheard).epoch, sinceMs: this.#nowMs });
    }
    const notice = overhear(delivery);
    if (!notice || notice.sender === this.#id || !this.isServing) return;
    if (notice.stage === 'joining') this.#duties.add('greet');
    if (notice.type === 'ended' && notice.epoch > this.lastEndedEpoch) this.#duties.add('go');
    if (notice.type === STRANGER && (!this.#coordinator || this.#nowMs - this.#heardAtMs >= LEASE_MS)) {
      this.mayGiveWay = true;
      if (!this.holdsLead) this.#duties.add('go');
    }
    this.#heard(notice);
  }

  reads(subject: string): (message: StoredMessage | null) => void {
    if (!subject.endsWith('.head')) return () => undefined;
    const isVetting = this.#awaitsVetting;
    this.#awaitsVetting = false;
    const hearsCoordinator = this.#coordinator && this.#nowMs - this.#heardAtMs < LEASE_MS / 4;
    if (hearsCoordinator && !this.holdsLead && !this.#isToldToLeave && this.#owner.isUndisturbed()) {
      this.#owner.report('needless', 'reads the state though it hears the coordinator');
    }
    return (message) => this.#readHead(message, isVetting);
  }

  ensuresStream(): void {
    if (this.isServing && this.#readHeadAtMs === this.#nowMs && this.#nowMs - this.#heardAtMs < 1.9 * LEASE_MS) {
      this.#owner.report('needless', 'makes the work again before the lead is overdue');
    }
  }

  refused(subject: string): void {
    this.#isRefusedClaim ||= this.isClaiming && subject.endsWith('.head');
  }

  answered(): void {
    this.reachedAtMs = this.#nowMs;
  }

  get #nowMs(): number {
    return this.#owner.timeline.nowMs;
  }

  #awakeFor(sinceMs: number, leases: number): boolean {
    return this.#nowMs - Math.max(sinceMs, this.awakeFromMs) > leases * LEASE_MS;
  }

  #said(id: string, stage: string): void {
    if (this.stage === undefined) {
      [this.#id, this.#heardAtMs] = [id, this.#nowMs];
      if (stage === 'staying') this.#owner.report('presence', 'has not said that it joins');
    }
    [this.stage, this.#spokeAtMs] = [stage, this.#nowMs];
    this.#duties.delete('greet');
    if (stage !== 'staying') this.#duties.delete('sayLeaving');
    if (stage === 'gone') this.#duties.delete('go');
  }

  #heard({ type, sender, epoch, stage }: Overheard): void {
    const before = this.#coordinator;
    if (stage === 'leaving' && before?.id === sender) before.leaves = true;
    if (type !== 'bulletin' || epoch < this.epoch || epoch <= this.lastEndedEpoch) return;
    [this.epoch, this.#heardAtMs] = [epoch, this.#nowMs];
    if (sender !== this.#id) this.reachedAtMs = this.#nowMs;
    if (before?.id === sender) return;
    if (before && !before.leaves) this.#unannouncedTakeovers++;
    this.#coordinator = { id: sender, leaves: false };
  }

  #pulled(isForLead: boolean): void {
    if (this.stage === 'leaving' || this.stage === 'gone')
      this.#owner.report('takes work', 'asks for work as it leaves');
    if (!isForLead) return;
    if (this.#isRefusedClaim)
      this.#owner.report('takes work', 'seeks the lead again, though it may not claim the state');
    if (this.holdsLead) this.#owner.soughtAgain();
    this.holdsLead = this.isClaiming = this.#hasLed = false;
  }

  #answeredItem(subject: string, isRenewal: boolean): void {
    const item = this.#items.get(subject);
    if (!item) {
      if (isRenewal && !this.holdsLead) this.#owner.report('takes work', 'asks for the lead while it holds it');
      this.holdsLead = isRenewal;
      if (!isRenewal) this.#duties.delete('release');
    } else if (isRenewal && this.#coordinator && item.epoch < this.epoch) {
      this.#owner.report('stale reader', 'keeps a reader of an epoch that is over');
    } else if (
      isRenewal &&
      !this.holdsLead &&
      this.#awakeFor(this.#heardAtMs, 2.3) &&
      this.#awakeFor(item.sinceMs, 0.25)
    ) {
      this.#owner.report('stale reader', 'keeps a reader though it has long heard no coordinator');
    }
  }

  #readHead(message: StoredMessage | null, isVetting: boolean): void {
    const { epoch, ending } = message ? headLineIn(message.data) : NO_HEAD;
    if (this.stage === undefined) [this.epoch, this.lastEndedEpoch] = [epoch, ending?.epoch ?? 0];
    if (!this.isServing) return;
    const [isBehind, hasEnded] = [epoch < this.epoch, (ending?.epoch ?? 0) > this.lastEndedEpoch];
    this.#readHeadAtMs = this.#nowMs;
    this.#behindSinceMs = isBehind ? Math.min(this.#behindSinceMs, this.#nowMs) : Infinity;
    this.mayThinkStateGone ||= this.#nowMs - this.#behindSinceMs > 1.99 * LEASE_MS;
    // The first answers may be for a term that it has since abandoned.
    if (hasEnded && !this.holdsLead && ++this.#endingsShown > 2) this.#duties.add('go');
    if (!isVetting || !this.holdsLead) return;
    this.isClaiming = !isBehind && !hasEnded;
    if (!this.isClaiming) this.#duties.add('release');
    else this.#owner.cue('has vetted the lead');
  }
}

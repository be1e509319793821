import type { Letter } from './thread-wire.ts';

export type Envelope =
  | { readonly type: 'letter'; readonly address: string; readonly number: number; readonly letter: Letter }
  /** How much was sent on each channel, by which the loss of the last letter shows. */
  | { readonly type: 'tally'; readonly sent: readonly (readonly [address: string, count: number])[] }
  /** The sender has no such channel, or no longer. */
  | { readonly type: 'cut'; readonly address: string; readonly reason?: string };

export interface ChannelsOwner {
  send(peer: string, envelope: Envelope): void;
  receive(address: string, letter: Letter): void;
  /** The channel is closed, and nothing more comes from it. */
  broken(address: string, why: 'gap' | 'cut', reason?: string): void;
}

const GAP = 'a letter is missing or out of order';

/**
 * One side's channels, one for each attempt of a reader. Letters are numbered, and never sent again: after a gap, a
 * barrier could overtake a split, so the channel breaks and takes its attempt with it. A repeat is ignored.
 */
export class Channels {
  readonly #owner: ChannelsOwner;
  readonly #channels = new Map<string, { readonly peer: string; sent: number; received: number }>();

  constructor(owner: ChannelsOwner) {
    this.#owner = owner;
  }

  open(address: string, peer: string): void {
    this.#channels.set(address, { peer, sent: 0, received: 0 });
  }

  /** Without a word to the other side. */
  forget(address: string): void {
    this.#channels.delete(address);
  }

  cut(address: string, reason?: string): void {
    const channel = this.#channels.get(address);
    this.forget(address);
    if (channel) this.#owner.send(channel.peer, { type: 'cut', address, reason });
  }

  /** A letter that throws is not counted, so the caller must end the channel. */
  send(address: string, letter: Letter): void {
    const channel = this.#channels.get(address);
    if (!channel) return;
    this.#owner.send(channel.peer, { type: 'letter', address, number: channel.sent, letter });
    channel.sent++;
  }

  /** Leaves out a channel that the other side may not have opened yet. */
  sendTallies(): void {
    const tallies = new Map<string, [string, number][]>();
    for (const [address, { peer, sent, received }] of this.#channels) {
      if (sent + received === 0) continue;
      if (!tallies.has(peer)) tallies.set(peer, []);
      tallies.get(peer)!.push([address, sent]);
    }
    for (const [peer, sent] of tallies) this.#owner.send(peer, { type: 'tally', sent });
  }

  receive(sender: string, envelope: Envelope): void {
    if (envelope.type === 'tally') return envelope.sent.forEach(([to, count]) => this.#accept(sender, to, count));
    if (envelope.type === 'letter') return this.#accept(sender, envelope.address, envelope.number, envelope.letter);
    if (this.#channels.get(envelope.address)?.peer !== sender) return;
    this.forget(envelope.address);
    this.#owner.broken(envelope.address, 'cut', envelope.reason);
  }

  #accept(sender: string, address: string, sentBefore: number, letter?: Letter): void {
    const channel = this.#channels.get(address);
    if (channel?.peer !== sender) return this.#owner.send(sender, { type: 'cut', address });
    if (sentBefore > channel.received) {
      this.cut(address, GAP);
      this.#owner.broken(address, 'gap', GAP);
    } else if (letter !== undefined && sentBefore === channel.received) {
      channel.received++;
      this.#owner.receive(address, letter);
    }
  }
}

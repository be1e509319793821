import type { Cargo, ChannelNotice } from './notices.ts';

export interface ChannelsOwner {
  send(member: string, notice: ChannelNotice): void;
  receive(address: string, cargo: Cargo): void;
  /** The channel is closed, and nothing more comes from it. */
  broken(address: string, why: 'gap' | 'cut'): void;
}

interface Channel {
  readonly peer: string;
  sent: number;
  received: number;
}

/**
 * One side's channels, one for each attempt of a reader. Cargo is numbered, and never sent again: after a gap, a barrier
 * could overtake a split, so the channel breaks and takes its attempt with it.
 */
export class Channels {
  readonly #owner: ChannelsOwner;
  readonly #channels = new Map<string, Channel>();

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

  cut(address: string): void {
    const channel = this.#channels.get(address);
    this.forget(address);
    if (channel) this.#owner.send(channel.peer, { type: 'cut', address });
  }

  /** Cargo that throws is not counted, so the caller must end the channel. */
  send(address: string, cargo: Cargo): void {
    const channel = this.#channels.get(address);
    if (!channel) return;
    this.#owner.send(channel.peer, { type: 'cargo', address, number: channel.sent + 1, cargo });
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

  receive(sender: string, notice: ChannelNotice): void {
    switch (notice.type) {
      case 'cargo': {
        const channel = this.#intact(sender, notice.address, notice.number - 1);
        if (!channel) return;
        channel.received++;
        return this.#owner.receive(notice.address, notice.cargo);
      }
      case 'tally':
        return notice.sent.forEach(([address, count]) => this.#intact(sender, address, count));
      case 'cut':
        if (this.#channels.get(notice.address)?.peer !== sender) return;
        this.forget(notice.address);
        return this.#owner.broken(notice.address, 'cut');
    }
  }

  #intact(sender: string, address: string, sentBefore: number): Channel | undefined {
    const channel = this.#channels.get(address);
    if (channel?.peer !== sender) return void this.#owner.send(sender, { type: 'cut', address });
    if (channel.received === sentBefore) return channel;
    this.cut(address);
    return void this.#owner.broken(address, 'gap');
  }
}

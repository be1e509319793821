import type { Mail } from '../../machines/mail.ts';
import type { Message } from '../../machines/messages.ts';
import type { Environment } from './environment.ts';

export type Mailbox = (message: Message, from: string) => void;

/**
 * The only way from one actor to another. A direct `send` would run depth-first, so that a reply could overtake what
 * was sent before it. Mail for an address with no mailbox is dropped: its owner is dead.
 */
export class PostOffice {
  readonly #mailboxes = new Map<string, Mailbox>();
  readonly #observers = new Set<(from: string, mail: Mail) => void>();
  readonly #environment: Environment;
  readonly #forward: ((from: string, mail: Mail) => void) | undefined;

  /** @param forward Takes all outgoing mail, where this office is on the far side of a host. */
  constructor(environment: Environment, forward?: (from: string, mail: Mail) => void) {
    this.#environment = environment;
    this.#forward = forward;
  }

  open(address: string, mailbox: Mailbox): void {
    this.#mailboxes.set(address, mailbox);
  }

  close(address: string): void {
    this.#mailboxes.delete(address);
  }

  closeAll(): void {
    this.#mailboxes.clear();
  }

  /** Returns a way to stop. */
  watch(observer: (from: string, mail: Mail) => void): () => void {
    this.#observers.add(observer);
    return () => this.#observers.delete(observer);
  }

  send(from: string, mail: Mail): void {
    for (const observer of this.#observers) observer(from, mail);
    if (this.#forward) this.#forward(from, mail);
    else this.#environment.deliver(from, mail, () => this.handOver(from, mail));
  }

  /** For mail that has already made its way here, in order. */
  handOver(from: string, { to, message }: Mail): void {
    this.#mailboxes.get(to)?.(message, from);
  }
}

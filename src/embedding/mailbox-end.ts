import SuperJSON from 'superjson';
import { FatalError, HeadwaterError, invalidOption, messageOf } from '../../actors/contracts/errors.ts';
import { Channels, type Envelope } from '../../actors/hosts/channels.ts';
import type { Letter } from '../../actors/hosts/thread-wire.ts';
import { toError } from '../../actors/runtime/failures.ts';
import type { Mailbox } from './mailbox.ts';

/** `subject` says which attempt of which job, so that mailboxes that are mixed up are noticed. */
type Stamped = Envelope & { readonly format: number; readonly subject: string | undefined };

/** To be raised whenever the messages between a reader and its coordinator change. */
const FORMAT = 2;
/** A mailbox carries one channel, to one peer. */
const ONLY = '';

const superjson = new SuperJSON();

export interface MailboxUser {
  receive(letter: Letter): void;
  /** Called at most once, and not after `end`. */
  lost(error: Error): void;
}

/** A channel over a caller's mailbox. */
export class MailboxEnd {
  readonly #mailbox: Promise<Mailbox>;
  readonly #user: MailboxUser;
  readonly #channels = new Channels({
    send: (_, envelope) => this.#post({ format: FORMAT, subject: this.#subject, ...envelope }),
    receive: (_, letter) => this.#user.receive(letter),
    broken: (_, why, reason) => this.#lose(lostBecause(why === 'cut' ? `the other end left: ${reason}` : `${reason}`)),
  });
  #subject: string | undefined;
  #lastPost: Promise<void> | undefined;
  #ended: Promise<void> | undefined;

  /** @param subject Left out by the end that learns it from the first letter. */
  constructor(open: () => Mailbox | PromiseLike<Mailbox>, user: MailboxUser, subject?: string) {
    this.#user = user;
    this.#subject = subject;
    this.#channels.open(ONLY, ONLY);
    this.#mailbox = Promise.resolve().then(open).then(checkMailbox);
    this.#mailbox
      .then(
        (mailbox) => mailbox.listen((text) => this.#receive(text), this.#hangUp),
        (error: unknown) => this.#lose(toError(error)),
      )
      .catch(this.#hangUp);
  }

  send(letter: Letter): void {
    this.#channels.send(ONLY, letter);
  }

  /** Tells the other end, since not every mailbox does. Resolves when the mailbox is closed. */
  end(reason = 'it has no more need of the reader'): Promise<void> {
    this.#channels.cut(ONLY, reason);
    const close = async (): Promise<void> => void (await (await this.#mailbox).close());
    // Nothing depends on a mailbox that is done with.
    return (this.#ended ??= Promise.resolve(this.#lastPost)
      .then(close)
      .catch(() => undefined));
  }

  #post(stamped: Stamped): void {
    const send = async (mailbox: Mailbox): Promise<void> => void (await mailbox.send(superjson.stringify(stamped)));
    this.#lastPost = this.#mailbox.then(send).catch(this.#hangUp);
  }

  #receive(text: string): void {
    if (this.#ended) return;
    const stamped = stampedIn(text);
    if (!stamped) return this.#lose(lostBecause('it delivered something that is not a whole letter, as text'));
    if (stamped.format !== FORMAT) {
      const message = 'A reader and its coordinator have different versions of Headwater. Give both the same.';
      return this.#lose(new FatalError(message, { code: 'VERSION_MISMATCH' }));
    }
    if (stamped.type !== 'cut' && stamped.subject !== (this.#subject ??= stamped.subject)) {
      return this.#lose(lostBecause('it delivered a letter of another reader. Give each reader a mailbox of its own'));
    }
    this.#channels.receive(ONLY, stamped);
  }

  readonly #hangUp = (cause?: unknown): void =>
    this.#lose(lostBecause(cause instanceof Error ? messageOf(cause) : 'the other end is gone', cause));

  #lose(error: Error): void {
    if (this.#ended) return;
    void this.end(error.message);
    this.#user.lost(error);
  }
}

export function lostBecause(reason: string, cause?: unknown): Error {
  return new HeadwaterError(`The mailbox between a reader and its coordinator was lost: ${reason}`, {
    code: 'MAILBOX_LOST',
    cause: cause instanceof Error ? cause : undefined,
  });
}

function checkMailbox(mailbox: Mailbox): Mailbox {
  const missing = (['send', 'listen', 'close'] as const).find((name) => typeof mailbox?.[name] !== 'function');
  if (missing) throw invalidOption(`A mailbox needs the methods send, listen and close, and this has no ${missing}.`);
  return mailbox;
}

function stampedIn(text: string): Stamped | undefined {
  try {
    const stamped = superjson.parse<Stamped | undefined>(text);
    return typeof stamped?.format === 'number' ? stamped : undefined;
  } catch {
    return undefined;
  }
}

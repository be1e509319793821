import SuperJSON from 'superjson';
import { FatalError, HeadwaterError, invalidOption, messageOf } from '../../actors/contracts/errors.ts';
import { toError } from '../../actors/runtime/failures.ts';
import type { Letter } from '../../actors/hosts/thread-wire.ts';
import type { Deployment } from '../../actors/reader/reader-attempt.ts';
import type { Encoded } from '../../machines/checkpoint.ts';
import type { Mailbox } from './mailbox.ts';

export type Note = Letter | { readonly type: 'deploy'; readonly deployment: Deployment; readonly params: Encoded };

/** Not every channel tells one end that the other has closed. */
interface Farewell {
  readonly type: 'farewell';
  readonly reason: string;
}

interface Envelope {
  readonly format: number;
  /** Which attempt of which job, so that mailboxes that are mixed up are noticed. */
  readonly subject: string | undefined;
  readonly number: number;
  readonly note: Note | Farewell;
}

/** To be raised whenever the messages between a reader and its coordinator change. */
const FORMAT = 1;

const superjson = new SuperJSON();

export interface Correspondent {
  receive(note: Note): void;
  /** Called at most once, and not after `end`. */
  lost(error: Error): void;
}

/** Notes over a caller's mailbox. They are numbered, since a split in a lost one would be lost without a word. */
export class Correspondence {
  readonly #mailbox: Promise<Mailbox>;
  readonly #correspondent: Correspondent;
  #subject: string | undefined;
  #sent = 0;
  #received = 0;
  #ended: Promise<void> | undefined;

  /** @param subject Left out by the end that learns it from the first letter. */
  constructor(open: () => Mailbox | PromiseLike<Mailbox>, correspondent: Correspondent, subject?: string) {
    this.#correspondent = correspondent;
    this.#subject = subject;
    this.#mailbox = Promise.resolve().then(open).then(checkMailbox);
    this.#mailbox.then(
      (mailbox) => this.#use(() => mailbox.listen((letter) => this.#receive(letter), this.#hangUp)),
      (error: unknown) => this.#lose(toError(error)),
    );
  }

  send(note: Note): void {
    if (!this.#ended) void this.#post(note);
  }

  /** Resolves when the mailbox is closed. */
  end(reason = 'It has no more need of the reader.'): Promise<void> {
    if (this.#ended) return this.#ended;
    const closed = this.#post({ type: 'farewell', reason }).then(
      async () => void (await (await this.#mailbox).close()),
    );
    // Nothing depends on a mailbox that is done with.
    return (this.#ended = closed.catch(() => undefined));
  }

  #post(note: Note | Farewell): Promise<void> {
    const envelope: Envelope = { format: FORMAT, subject: this.#subject, number: this.#sent++, note };
    return this.#mailbox.then(
      (mailbox) => this.#use(() => mailbox.send(superjson.stringify(envelope))),
      () => undefined,
    );
  }

  async #use(work: () => unknown): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.#hangUp(error);
    }
  }

  #receive(letter: string): void {
    if (this.#ended) return;
    const envelope = envelopeIn(letter);
    if (!envelope) return this.#lose(lostBecause('it delivered something that is not a whole letter, as text'));
    const { format, subject, number, note } = envelope;
    if (format !== FORMAT) {
      const message = 'A reader and its coordinator have different versions of Headwater. Give both the same.';
      return this.#lose(new FatalError(message, { code: 'VERSION_MISMATCH' }));
    }
    if (note.type === 'farewell') return this.#lose(lostBecause(`the other end left. ${note.reason}`));
    if (subject !== (this.#subject ??= subject)) {
      return this.#lose(lostBecause('it delivered a letter of another reader. Give each reader a mailbox of its own'));
    }
    if (number > this.#received) return this.#lose(lostBecause('a letter is missing or out of order'));
    if (number < this.#received) return;
    this.#received++;
    this.#correspondent.receive(note);
  }

  readonly #hangUp = (cause?: unknown): void =>
    this.#lose(lostBecause(cause instanceof Error ? messageOf(cause) : 'the other end is gone', cause));

  #lose(error: Error): void {
    if (this.#ended) return;
    void this.end(error.message);
    this.#correspondent.lost(error);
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

function envelopeIn(letter: string): Envelope | undefined {
  try {
    const envelope = superjson.parse<Envelope | undefined>(letter);
    return typeof envelope?.format === 'number' ? envelope : undefined;
  } catch {
    return undefined;
  }
}

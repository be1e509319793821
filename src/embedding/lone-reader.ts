import { FatalError, invalidOption, messageOf } from '../../actors/contracts/errors.ts';
import { checkOptionNames } from '../../actors/contracts/options.ts';
import { toFailure } from '../../actors/runtime/failures.ts';
import { type Letter, mailIn, toLetter } from '../../actors/hosts/thread-wire.ts';
import { ReaderActor } from '../../actors/reader/reader.ts';
import { Runtime } from '../../actors/runtime/runtime.ts';
import { addresses, fromReader, type Mail, toMonitor, toReader } from '../../machines/mail.ts';
import type { ReaderIdentity } from '../../machines/messages.ts';
import { type JobReference, loadPlan, localHostName, shielded } from '../stream/launch.ts';
import { type RunOptions, settingsOf } from '../stream/run-options.ts';
import { MailboxEnd } from './mailbox-end.ts';
import type { Mailbox } from './mailbox.ts';

export interface ReaderOptions extends Pick<RunOptions, 'inspect'> {
  /** The name by which a locality-aware assigner knows this place. Default: the machine's. */
  readonly host?: string;
}

/**
 * Runs the reader that the coordinator at the mailbox's other end asks for, and resolves when it is closed. A failure of
 * the reader goes to the coordinator; this rejects only if the coordinator is lost first.
 */
export async function runReader(job: JobReference, mailbox: Mailbox, options: ReaderOptions = {}): Promise<void> {
  checkOptionNames('runReader', options, ['host', 'inspect']);
  const { host = localHostName(), inspect } = options;
  if (typeof host !== 'string' || host === '') throw invalidOption('host must be some text.');
  settingsOf({ inspect });
  await new LoneReader(job, mailbox, { host, inspect }).run();
}

class LoneReader {
  readonly #job: JobReference;
  readonly #host: string;
  readonly #runtime: Runtime;
  readonly #mailbox: MailboxEnd;
  readonly #lost: Promise<Error>;
  readonly #closed: Promise<void>;
  #markClosed!: () => void;
  #isClosed = false;
  #identity: ReaderIdentity | undefined;
  /** Letters wait for this, in order, while the job is loading. */
  #started: Promise<void> = Promise.resolve();

  constructor(job: JobReference, mailbox: Mailbox, { host, inspect }: ReaderOptions & { readonly host: string }) {
    let lost!: (error: Error) => void;
    this.#job = job;
    this.#host = host;
    this.#lost = new Promise((resolve) => (lost = resolve));
    this.#closed = new Promise((resolve) => (this.#markClosed = resolve));
    this.#runtime = new Runtime({
      inspect: inspect && shielded(inspect, (message) => this.#say(toMonitor({ type: 'warning', message }))),
      forward: (from, mail) => this.#forward(from, mail),
      onDefect: (cause) =>
        this.#giveUp(
          new FatalError(`Headwater met a fault of its own: ${messageOf(cause)}`, { code: 'DEFECT', cause }),
        ),
    });
    this.#mailbox = new MailboxEnd(() => mailbox, { receive: (letter) => this.#receive(letter), lost });
  }

  /** The coordinator has the last word, so that closing the mailbox cannot cut off the reader's last letters. */
  async run(): Promise<void> {
    const error = await this.#lost;
    const wasExpected = this.#isClosed;
    await this.#started;
    if (this.#identity && !this.#isClosed) {
      this.#runtime.postOffice.handOver('host', toReader(this.#identity, { type: 'close' }));
      await this.#closed;
    }
    this.#runtime.halt();
    await this.#mailbox.end();
    if (!wasExpected) throw error;
  }

  #receive(letter: Letter): void {
    if (letter.type === 'deploy') this.#started = this.#start(letter).catch((error: unknown) => this.#giveUp(error));
    else void this.#started.then(() => this.#runtime.postOffice.handOver(letter.from, mailIn(letter)));
  }

  async #start({ deployment, params }: Extract<Letter, { type: 'deploy' }>): Promise<void> {
    this.#identity = deployment.identity;
    new ReaderActor(this.#runtime, await loadPlan(this.#job, params!), deployment, this.#host).start();
  }

  /** Speaks for a reader that cannot. */
  #giveUp(error: unknown): void {
    this.#runtime.halt();
    this.#say(fromReader(this.#identity!, { type: 'reader.failed', failure: toFailure(error) }));
    this.#say(fromReader(this.#identity!, { type: 'reader.closed' }));
  }

  #say(mail: Mail): void {
    this.#forward(addresses.reader(this.#identity!), mail);
  }

  #forward(from: string, mail: Mail): void {
    this.#mailbox.send(toLetter(from, mail));
    if (mail.message.type !== 'reader.closed') return;
    this.#isClosed = true;
    this.#markClosed();
  }
}

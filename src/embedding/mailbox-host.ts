import { toFailure } from '../../actors/runtime/failures.ts';
import type { Host } from '../../actors/hosts/host.ts';
import { type Letter, mailIn, toLetter } from '../../actors/hosts/thread-wire.ts';
import type { Deployment } from '../../actors/reader/reader-attempt.ts';
import type { Runtime } from '../../actors/runtime/runtime.ts';
import type { Encoded } from '../../machines/checkpoint.ts';
import { addresses, fromReader } from '../../machines/mail.ts';
import { lostBecause, MailboxEnd } from './mailbox-end.ts';
import type { Mailbox } from './mailbox.ts';

export type MailboxFor = (reader: {
  readonly sourceName: string;
  readonly subtaskId: number;
}) => Mailbox | PromiseLike<Mailbox>;

export interface MailboxHostOptions {
  readonly mailboxFor: MailboxFor;
  readonly params: Encoded;
  /** How long a reader may take to register. From then on, checkpoints time out if it is silent. */
  readonly answerWithinMs: number;
}

/** Reaches each attempt of a reader through a mailbox of the application's. */
export class MailboxHost implements Host {
  readonly #runtime: Runtime;
  readonly #options: MailboxHostOptions;
  /** For each attempt whose mailbox is not yet closed, the way to close it. */
  readonly #dismissals = new Set<() => Promise<void>>();

  constructor(runtime: Runtime, options: MailboxHostOptions) {
    this.#runtime = runtime;
    this.#options = options;
  }

  beginEpoch(): void {
    void this.close();
  }

  deploy(deployment: Deployment): void {
    const { postOffice } = this.#runtime;
    const { mailboxFor, params, answerWithinMs } = this.#options;
    const { identity, jobId } = deployment;
    const { sourceName, subtaskId } = identity;
    const address = addresses.reader(identity);

    const dismiss = async (): Promise<void> => {
      stopWaiting();
      postOffice.close(address);
      await mailbox.end();
      this.#dismissals.delete(dismiss);
    };
    const lost = (error: Error): void => {
      void dismiss();
      postOffice.send(address, fromReader(identity, { type: 'reader.failed', failure: toFailure(error) }));
      postOffice.send(address, fromReader(identity, { type: 'reader.closed' }));
    };
    const receive = (letter: Letter): void => {
      if (letter.type !== 'mail') return lost(lostBecause("it gave the coordinator's own letter back"));
      postOffice.send(letter.from, mailIn(letter));
      if (letter.mail.message.type === 'reader.registered') stopWaiting();
      if (letter.mail.message.type === 'reader.closed') void dismiss();
    };

    const open = (): ReturnType<MailboxFor> => mailboxFor({ sourceName, subtaskId });
    const mailbox = new MailboxEnd(open, { receive, lost }, `${jobId} ${address}`);
    const stopWaiting = this.#runtime.setTimer(answerWithinMs, () =>
      lost(lostBecause(`no reader answered within ${answerWithinMs} ms. Call runReader at its other end`)),
    );
    this.#dismissals.add(dismiss);
    postOffice.open(address, (message, from) => mailbox.send(toLetter(from, { type: 'mail', to: address, message })));
    mailbox.send({ type: 'deploy', deployment, params });
  }

  async close(): Promise<void> {
    await Promise.all([...this.#dismissals].map((dismiss) => dismiss()));
  }
}

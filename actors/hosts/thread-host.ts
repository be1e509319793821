import { Worker } from 'node:worker_threads';
import { addresses, fromReader } from '../../machines/mail.ts';
import type { ReaderIdentity } from '../../machines/messages.ts';
import { HeadwaterError, messageOf } from '../contracts/errors.ts';
import { toFailure } from '../runtime/failures.ts';
import type { Deployment } from '../reader/reader-attempt.ts';
import type { Runtime } from '../runtime/runtime.ts';
import type { Host } from './host.ts';
import type { Sighting } from './thread-inspection.ts';
import { StandIns } from './thread-stand-ins.ts';
import { type MailLetter, mailIn, toLetter, type ToWorker, type WorkerData, type WorkerSetup } from './thread-wire.ts';

/** Time for a worker to pass on what it printed. */
const EXIT_GRACE_MS = 1000;
/**
 * Records die with their batch, so V8's default only holds more garbage, some 25 MB for each thread. This gives
 * semi-spaces of 4 MB, and Node's `--max-semi-space-size` overrides it.
 */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 12 };

interface Thread {
  readonly worker: Worker;
  /** The attempts on it that have not closed, by address. */
  readonly readers: Map<string, ReaderIdentity>;
  readonly exited: Promise<void>;
}

/** Runs readers in worker threads, each of which imports the job's module. Only mail crosses between threads. */
export class ThreadHost implements Host {
  readonly #runtime: Runtime;
  readonly #setup: WorkerSetup;
  /** A place is empty until a reader needs it, and again after its worker has died. */
  readonly #threads: (Thread | undefined)[];

  constructor(runtime: Runtime, setup: WorkerSetup, threads: number, parallelism: number) {
    this.#runtime = runtime;
    this.#setup = setup;
    this.#threads = Array.from({ length: threads }, (_, place) => (place < parallelism ? this.#spawn() : undefined));
  }

  beginEpoch(): void {
    for (const thread of this.#threads) {
      if (!thread?.readers.size) continue;
      this.#vacate(thread);
      void thread.worker.terminate();
    }
  }

  deploy(deployment: Deployment): void {
    const { identity } = deployment;
    const { worker, readers } = (this.#threads[this.#placeFor(identity)] ??= this.#spawn());
    const to = addresses.reader(identity);
    readers.set(to, identity);
    this.#runtime.postOffice.open(to, (message, from) => post(worker, toLetter(from, { type: 'mail', to, message })));
    post(worker, { type: 'deploy', deployment });
  }

  async close(): Promise<void> {
    const threads = this.#threads.filter((thread) => thread !== undefined);
    await Promise.all(
      threads.map(async ({ worker, exited }) => {
        post(worker, { type: 'exit' });
        const cancel = this.#runtime.environment.setTimer(EXIT_GRACE_MS, () => void worker.terminate());
        await exited;
        cancel();
      }),
    );
  }

  /** The thread with the fewest readers of that source, and then of any. An earlier attempt is about to make room. */
  #placeFor({ sourceName, subtaskId }: ReaderIdentity): number {
    const loads = this.#threads.map((thread, place) => {
      const readers = [...(thread?.readers.values() ?? [])];
      const ofSource = readers.filter((reader) => reader.sourceName === sourceName);
      const rivals = ofSource.filter((reader) => reader.subtaskId !== subtaskId).length;
      return { place, rivals, strangers: readers.length - ofSource.length };
    });
    return loads.sort((a, b) => a.rivals - b.rivals || a.strangers - b.strangers)[0]!.place;
  }

  #spawn(): Thread {
    // Imported from a line of code, since a worker that is given a file refuses an inherited `--input-type`.
    const entry = `import(${JSON.stringify(new URL('./thread-worker.js', import.meta.url).href)})`;
    const { inspect, machines } = this.#runtime;
    const workerData: WorkerData = { ...this.#setup, isInspected: inspect !== undefined };
    const worker = new Worker(entry, { eval: true, workerData, resourceLimits: RESOURCE_LIMITS });
    const confirm = (): void => post(worker, { type: 'sightings.received' });
    const standIns = inspect && new StandIns(inspect, machines, worker.threadId, confirm);
    let cause: unknown;
    worker.on('error', (error) => (cause ??= error));
    worker.on('message', (message: MailLetter | Sighting) =>
      message.type === 'sighting' ? standIns?.receive(message) : this.#receive(thread, message),
    );
    const exited = new Promise<void>((resolve) =>
      worker.once('exit', (exitCode) => {
        standIns?.stopAll();
        this.#mourn(thread, cause, exitCode);
        resolve();
      }),
    );
    const thread: Thread = { worker, readers: new Map(), exited };
    return thread;
  }

  #receive({ readers }: Thread, letter: MailLetter): void {
    if (letter.mail.message.type === 'reader.closed') {
      readers.delete(letter.from);
      this.#runtime.postOffice.close(letter.from);
    }
    this.#runtime.postOffice.send(letter.from, mailIn(letter));
  }

  #mourn(thread: Thread, cause: unknown, exitCode: number): void {
    const { postOffice } = this.#runtime;
    const why = cause === undefined ? `exited with code ${exitCode}` : `died: ${messageOf(cause)}`;
    const failure = toFailure(new HeadwaterError(`A worker thread ${why}`, { code: 'THREAD_DIED', cause }));
    this.#vacate(thread);
    for (const [address, identity] of thread.readers) {
      postOffice.close(address);
      postOffice.send(address, fromReader(identity, { type: 'reader.failed', failure }));
      postOffice.send(address, fromReader(identity, { type: 'reader.closed' }));
    }
  }

  #vacate(thread: Thread): void {
    const place = this.#threads.indexOf(thread);
    if (place >= 0) this.#threads[place] = undefined;
  }
}

function post(worker: Worker, message: ToWorker): void {
  worker.postMessage(message);
}

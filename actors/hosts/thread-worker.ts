import { parentPort, workerData } from 'node:worker_threads';
import { ReaderActor } from '../reader.ts';
import { Runtime } from '../runtime/runtime.ts';
import { importJob } from './job-module.ts';
import { planOf } from './job-reference.ts';
import { mailIn, toLetter, type ToWorker, type WorkerSetup } from './thread-wire.ts';

const port = parentPort!;
const { moduleUrl, params, hostName } = workerData as WorkerSetup;

/** An uncaught error ends the thread, and the host restarts its readers. */
function die(error: unknown): void {
  queueMicrotask(() => {
    throw error;
  });
}

async function serve(): Promise<void> {
  const plan = await planOf(await importJob(new URL(moduleUrl)), params);
  const runtime = new Runtime({ forward: (from, mail) => port.postMessage(toLetter(from, mail)), onDefect: die });
  // The port holds what arrived while the job was loading, until it has a listener.
  port.on('message', (message: ToWorker) => {
    if (message.type === 'deploy') new ReaderActor(runtime, plan, message.deployment, hostName).start();
    else if (message.type === 'letter') runtime.postOffice.handOver(message.from, mailIn(message));
    else process.exit();
  });
}

serve().catch(die);

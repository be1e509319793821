import { parentPort, workerData } from 'node:worker_threads';
import { ReaderActor } from '../reader/reader.ts';
import { Runtime } from '../runtime/runtime.ts';
import { importJob } from './job-module.ts';
import { planOf } from './job-reference.ts';
import { InspectionSender } from './thread-inspection.ts';
import { mailIn, toLetter, type ToWorker, type WorkerData } from './thread-wire.ts';

const port = parentPort!;
const { moduleUrl, params, hostName, isInspected } = workerData as WorkerData;

/** An uncaught error ends the thread, and the host restarts its readers. */
function die(error: unknown): void {
  queueMicrotask(() => {
    throw error;
  });
}

async function serve(): Promise<void> {
  const plan = await planOf(await importJob(new URL(moduleUrl)), params);
  const inspection = isInspected ? new InspectionSender((sighting) => port.postMessage(sighting)) : undefined;
  const runtime = new Runtime({
    inspect: inspection?.inspect,
    forward: (from, mail) => port.postMessage(toLetter(from, mail)),
    onDefect: die,
  });
  // The port holds what arrived while the job was loading, until it has a listener.
  port.on('message', (message: ToWorker) => {
    switch (message.type) {
      case 'deploy':
        return new ReaderActor(runtime, plan, message.deployment, hostName).start();
      case 'mail':
        return runtime.postOffice.handOver(message.from, mailIn(message));
      case 'sightings.received':
        return inspection?.confirm();
      case 'exit':
        inspection?.flush();
        process.exit();
    }
  });
}

serve().catch(die);

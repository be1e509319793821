// The real coordinators and the built-in enumerator, with readers that only answer their mail. Prints the coordinator's
// processor time for a message and for a checkpoint.
import { defineSource, from, memoryStore } from 'headwater';
import { JOB_PLAN } from '../../actors/contracts/job-plan.ts';
import type { Host } from '../../actors/hosts/host.ts';
import { JobActor } from '../../actors/job/job.ts';
import type { Deployment } from '../../actors/reader/reader-attempt.ts';
import type { Runtime } from '../../actors/runtime/runtime.ts';
import { type EncodedSplit, NO_COUNTS } from '../../machines/checkpoint.ts';
import { addresses, fromReader } from '../../machines/mail.ts';
import type { MessageFromReader, ReaderMessage } from '../../machines/messages.ts';
import { settingsOf } from '../../src/stream/run-options.ts';

export interface CoordinatorCosts {
  readonly messageMicroseconds: number;
  readonly checkpointMs: number;
  readonly largestCheckpointBytes: number;
}

const CHECKPOINTS = 5;
const NO_TIME = { watermark: Infinity, maxWatermark: -Infinity, maxTimestamp: -Infinity };
const [readers, splits] = process.argv.slice(2).map(Number) as [number, number];
const processorMs = (): number => Object.values(process.cpuUsage()).reduce((a: number, b: number) => a + b) / 1000;

const idle: (() => void)[] = [];
let mayAsk = 0;
let onAllIdle: (() => void) | undefined;
let read = 0;

/** Each finishes a split as soon as it has it, and asks for the next while the round lasts. */
function standIn({ postOffice }: Runtime, { identity }: Deployment): void {
  const address = addresses.reader(identity);
  const send = (message: MessageFromReader): void => postOffice.send(address, fromReader(identity, message));
  const finished: EncodedSplit[] = [];
  function ask(): void {
    if (mayAsk-- > 0) send({ type: 'reader.requestedSplit' });
    else if (idle.push(ask) === readers) onAllIdle?.();
  }
  postOffice.open(address, (mail) => {
    const message = mail as ReaderMessage;
    if (message.type === 'splits.assigned') finished.push(...message.splits);
    if (message.type === 'splits.assigned' || message.type === 'reader.admitted') ask();
    if (message.type === 'splits.exhausted') send({ type: 'reader.ended' });
    if (message.type === 'close') send({ type: 'reader.closed' });
    if (message.type !== 'checkpoint.barrier') return;
    read += finished.length;
    const answer = {
      splits: [],
      recalledSplits: [],
      load: { elapsedMs: 0, busyMs: 0, records: [] },
      prepared: [],
      tally: { ...NO_COUNTS, work: 0 },
      time: NO_TIME,
    };
    const acknowledgement = { ...answer, checkpointId: message.checkpointId, finishedSplits: finished.splice(0) };
    send({ type: 'reader.acknowledged', acknowledgement });
  });
  send({ type: 'reader.registered', host: 'host' });
}

function round(requests: number): Promise<void> {
  mayAsk = requests;
  const allIdle = new Promise<void>((resolve) => (onAllIdle = resolve));
  for (const ask of idle.splice(0)) ask();
  return allIdle;
}

const source = defineSource({
  discover: () => Array.from({ length: splits }, (_, i) => ({ id: `split-${i}`, offset: 0 })),
  read: () => {
    throw new Error('The stand-ins read nothing.');
  },
});
const job = new JobActor({
  ...settingsOf({ parallelism: readers, checkpointInterval: '1d' }),
  loadPlan: () => Promise.resolve(from(source).forEachBatch(() => undefined)[JOB_PLAN]),
  loadStore: () => Promise.resolve(memoryStore()),
  createHost: (runtime) =>
    Promise.resolve<Host>({ beginEpoch() {}, deploy: (deployment) => standIn(runtime, deployment), close() {} }),
});
job.start();
// The first round waits for the discovery, and is not counted.
await round(readers);
const inARound = Math.floor((splits - readers) / CHECKPOINTS);
let [messagesMs, checkpointsMs, largestCheckpointBytes] = [0, 0, 0];
for (let taken = 0; taken < CHECKPOINTS; taken++) {
  const startMs = processorMs();
  await round(inARound);
  const middleMs = processorMs();
  await job.checkpoint();
  messagesMs += middleMs - startMs;
  checkpointsMs += processorMs() - middleMs;
  largestCheckpointBytes = Math.max(largestCheckpointBytes, job.status().lastCheckpoint!.bytes);
}
void round(Infinity);
await job.done;
if (read !== splits) throw new Error(`${read} of ${splits} splits were handed out.`);
const costs: CoordinatorCosts = {
  // A request, and its answer.
  messageMicroseconds: (1000 * messagesMs) / (2 * inARound * CHECKPOINTS),
  checkpointMs: checkpointsMs / CHECKPOINTS,
  largestCheckpointBytes,
};
console.log(JSON.stringify(costs));

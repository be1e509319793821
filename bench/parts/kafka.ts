import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { writeEvents } from '../event-files.ts';
import { type Finding, inTurn, type PartSettings, timeRatio } from '../findings.ts';
import { launcherOf } from '../servers.ts';
import { program, runTrial } from '../trial.ts';

interface Kafka {
  readonly address: string;
  createTopic(topic: string, options: { partitions: number }): Promise<void>;
  send(topic: string, records: { partition: number; value: string }[]): Promise<unknown>;
  commitOffset(group: string, topic: string, partition: number, offset: number): Promise<void>;
  stop(): Promise<void>;
}

const TOPIC = 'events';
const PARTITIONS = 4;
const RECORDS_PER_SEND = 20_000;

async function fillTopic(kafka: Kafka, path: string): Promise<void> {
  await kafka.createTopic(TOPIC, { partitions: PARTITIONS });
  const records = [];
  for await (const value of createInterface(createReadStream(path))) {
    records.push({ partition: records.length % PARTITIONS, value });
    if (records.length === RECORDS_PER_SEND) await kafka.send(TOPIC, records.splice(0));
  }
  await kafka.send(TOPIC, records);
  // The cluster's first group makes the topic of offsets, which neither program should have to wait for.
  await kafka.commitOffset('first', TOPIC, 0, 0);
}

export async function kafkaSpeed({ directory, rows, rounds }: PartSettings): Promise<Finding[]> {
  const launcher = await launcherOf<{ startKafka(): Promise<Kafka> }>('kafka');
  const events = await writeEvents(directory, 'jsonl', rows);
  const kafka = await launcher.startKafka();
  try {
    await fillTopic(kafka, events.path);
    const input = { path: `${kafka.address}/${TOPIC}/${rows}`, expected: events.expected };
    const measures = ['kafka-stream', 'kafka-job'].map(
      (name) => async () => (await runTrial(directory, program(name), input)).seconds,
    );
    const [stream = [], job = []] = await inTurn(rounds, measures);
    return [timeRatio("Kafka, one thread, against the client's stream", stream, job, ['at least', 1])];
  } finally {
    await kafka.stop();
  }
}

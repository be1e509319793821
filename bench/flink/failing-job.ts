// The job, which throws at one record, and notes when, and when the restarted reader has records again.
import { existsSync, writeFileSync } from 'node:fs';
import { fileSink } from 'headwater/files';
import { type InputEvent, isKept, reshape } from '../programs/event-work.ts';
import { events } from './events.ts';

const FAILING_ID = Number(process.env.BENCH_FAILING_ID);

function markOnce(name: 'failed' | 'resumed'): boolean {
  if (existsSync(name)) return false;
  writeFileSync(name, String(Date.now()));
  return true;
}

function failOnce(event: InputEvent): InputEvent {
  if (Number(event.id) === FAILING_ID && markOnce('failed')) throw new Error('The planned failure.');
  return event;
}

const sink = fileSink('out');
const createWriter = sink.createWriter.bind(sink);
const started = new Set<number>();
sink.createWriter = (context) => {
  const writer = createWriter(context);
  // A reader that throws is restarted on the same thread.
  if (started.has(context.subtaskId)) {
    const write = writer.write.bind(writer);
    writer.write = (batch) => {
      markOnce('resumed');
      writer.write = write;
      return write(batch);
    };
  }
  started.add(context.subtaskId);
  return writer;
};

export default (await events()).map(failOnce).filter(isKept).map(reshape).to(sink);

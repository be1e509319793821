// The client's own consumer stream at its fastest: a listener, no commits and no syncs.
import { openSync, writeSync } from 'node:fs';
import { Consumer } from '@platformatic/kafka';
import { type InputEvent, isKept, reshape } from './event-work.ts';

const WRITE_CHARACTERS = 1 << 16;

// The client's promises need this, which Node 20 lacks.
(Promise as { withResolvers?: () => object }).withResolvers ??= () => {
  const settlers = {};
  const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
};

const [broker = '', topic = '', count] = process.env.BENCH_INPUT!.split('/');
const file = openSync('out/events.jsonl', 'w');
const consumer = new Consumer({ clientId: 'bench', groupId: `stream-${process.pid}`, bootstrapBrokers: [broker] });
const stream = await consumer.consume({ topics: [topic], mode: 'earliest', autocommit: false });
let left = Number(count);
let lines = '';
stream.on('data', ({ value }) => {
  const event = JSON.parse(value.toString()) as InputEvent;
  if (isKept(event)) lines += `${JSON.stringify(reshape(event))}\n`;
  if (--left > 0 && lines.length < WRITE_CHARACTERS) return;
  writeSync(file, lines);
  lines = '';
  // Leaving the group is not reading, so it is not timed.
  if (left === 0) process.exit(0);
});

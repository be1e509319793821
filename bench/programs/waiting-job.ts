// The job, held at its start until a line comes on standard input.
import { once } from 'node:events';
import { from } from 'headwater';
import { fileSink, fileSource } from 'headwater/files';
import { type InputEvent, isKept, reshape } from './event-work.ts';

const sink = fileSink('out');
const open = sink.open?.bind(sink);
sink.open = async (context) => {
  console.log('waiting');
  await once(process.stdin, 'data');
  performance.mark('let go');
  await open?.(context);
};

export default from(fileSource<InputEvent>(process.env.BENCH_INPUT!)).filter(isKept).map(reshape).to(sink);

// The job on one thread: as it is, or in streaming mode with a watermark after every record.
import { from, run, start } from 'headwater';
import { fileSink, fileSource } from 'headwater/files';
import { type InputEvent, isKept, reshape } from './event-work.ts';

const source = fileSource<InputEvent>(process.env.BENCH_INPUT!);
const options = { state: 'state', checkpointInterval: '1s' };

if (process.argv[2] === 'with') {
  const stream = from(source, { watermarks: { timestamp: ({ time }) => Number(time), outOfOrder: '1s' } });
  const running = start(stream.filter(isKept).map(reshape).to(fileSink('out')), { ...options, mode: 'streaming' });
  await running.done;
  if (running.status().sources[0]!.watermarkLagMs === undefined) throw new Error('No watermark was generated.');
} else {
  await run(from(source).filter(isKept).map(reshape).to(fileSink('out')), options);
}

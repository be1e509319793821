// Runs the job as an application would, and prints the 99th percentile of its event loop's delay in milliseconds.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { run } from 'headwater';
import job from './job.ts';

const delays = monitorEventLoopDelay({ resolution: 1 });
delays.enable();
await run(job, { state: 'state', checkpointInterval: '1s' });
delays.disable();
console.log(delays.percentile(99) / 1e6);

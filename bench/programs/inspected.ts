// Runs the waiting job with or without the inspector. Prints the page's URL first, and last the seconds that it ran.
import { start } from 'headwater';
import { serveInspector } from 'headwater/inspector';

const [threads, inspection] = process.argv.slice(2);
const job = new URL('waiting-job.js', import.meta.url);
const running = start(job, { state: 'state', threads: Number(threads), checkpointInterval: '1s' });
const inspector = inspection === 'with' ? await serveInspector(running) : undefined;
if (inspector) console.log(inspector.url);
await running.done;
console.log(performance.measure('run', 'let go').duration / 1000);
await inspector?.close();

// npm run demo: opens the inspector on a running job whose readers may be killed, and checks the output at the end.
import { spawn } from 'node:child_process';
import { parseArgs } from 'node:util';
import { start } from 'headwater';
import { serveInspector } from 'headwater/inspector';
import { demoJob } from './demo-job.ts';

const { values } = parseArgs({
  options: { hours: { type: 'string', default: '36' }, 'page-ms': { type: 'string', default: '100' } },
});

function openInBrowser(url: string): void {
  const opener = { darwin: 'open', win32: 'explorer' }[process.platform as string] ?? 'xdg-open';
  // Where there is no such program, the printed URL will do.
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => undefined)
    .unref();
}

const { job, timesCommitted } = demoJob(Number(values.hours), Number(values['page-ms']));
const running = start(job, {
  name: 'orders',
  parallelism: 4,
  mode: 'streaming',
  checkpointInterval: '4s',
  // Slow enough to see a reader while it is down.
  restart: { attempts: 100, delay: '1.5s', maxDelay: '3s' },
});
const inspector = await serveInspector(running, { faults: true });
process.on('SIGINT', () => void running.stop());
console.log(`The inspector is at ${inspector.url}\nKill a reader there, and watch it recover. Ctrl-C stops the job.`);
if (process.stdout.isTTY) openInBrowser(inspector.url);

const { status, written, restarts } = await running.done.finally(() => inspector.close());
const due = status === 'finished' ? timesCommitted.length : written;
const lost = due - timesCommitted.filter((times) => times > 0).length;
const doubled = timesCommitted.filter((times) => times > 1).length;
console.log(`The job has ${status} after ${restarts} restart(s): ${due} orders, ${lost} lost, ${doubled} doubled.`);
if (lost !== 0 || doubled > 0) process.exitCode = 1;

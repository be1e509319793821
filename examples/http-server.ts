// An HTTP server that ingests in the background: CSV files that appear in DIRECTORY/inbox go to DIRECTORY/paid.
//   npx jiti examples/http-server.ts DIRECTORY [PORT]
// GET /status shows the job, POST /flush answers once all that was read is committed, and Ctrl-C shuts down cleanly.
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { from, start } from 'headwater';
import { csv, fileSink, fileSource, jsonLines } from 'headwater/files';

const [directory, port = '3000'] = process.argv.slice(2);
if (!directory) throw new Error('Name a directory: npx jiti examples/http-server.ts DIRECTORY [PORT]');
const inbox = join(directory, 'inbox');
mkdirSync(inbox, { recursive: true });

const job = from(fileSource(inbox, { format: csv(), watch: true }))
  .filter((order) => order.status === 'paid')
  .map((order) => ({ id: order.id, total: Number(order.total) }))
  .to(fileSink(join(directory, 'paid'), { format: jsonLines() }));

// Listen first: if the port is taken, there is no job to stop.
const server = createServer().listen(Number(port), '127.0.0.1');
await once(server, 'listening');

// Headwater installs no signal handler and prints nothing. Both are the application's to do.
const shutdown = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => shutdown.abort());

const running = start(job, { state: join(directory, 'state'), signal: shutdown.signal });
running.on('warning', ({ message }) => console.warn(message));
running.on('restart', ({ scope, error }) => console.warn(`Restarting the ${scope}: ${error.message}`));

async function answer({ method, url }: IncomingMessage): Promise<[status: number, body: object]> {
  if (method === 'POST' && url === '/flush') return [200, { checkpoint: (await running.checkpoint()).id }];
  if (method !== 'GET' || url !== '/status') return [404, { error: 'Try GET /status or POST /flush.' }];
  const { state, read, committed } = running.status();
  return [state === 'running' ? 200 : 503, { state, read, committed }];
}

server.on('request', (request, response) => {
  void answer(request)
    .catch((): [number, object] => [503, { error: 'The job has failed.' }])
    .then(([status, body]) => {
      // A connection that is kept alive would hold up the shutdown.
      response.writeHead(status, { 'content-type': 'application/json', connection: 'close' });
      response.end(`${JSON.stringify(body)}\n`);
    });
});
console.log(`Watching ${inbox}. Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);

try {
  const { written } = await running.done;
  console.log(`Stopped, with ${written} paid orders committed in this run.`);
} catch (error) {
  console.error(`The job failed: ${(error as Error).message}`);
  process.exitCode = 1;
} finally {
  // With the job and the server closed nothing is left open, so the process ends by itself.
  server.close();
}

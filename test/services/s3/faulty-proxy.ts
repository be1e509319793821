import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { buffer } from 'node:stream/consumers';

/**
 * Stands before the server, and notes each request. `proxy.intercept(call)` may give an answer of its own, or change the
 * one that `call.forward()` gives. An answer is `{ status, headers, body, cutAt, stallAt }`, or 'reset' or 'silence'.
 */
export async function startProxy(serverPort) {
  const proxy = { calls: [], intercept: undefined, sockets: new Set() };
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const call = { ...describe(request), url: request.url, headers: request.headers, body };
    call.forward = () => forward(serverPort, request.method, call);
    proxy.calls.push(call);
    const answer = (await proxy.intercept?.(call)) ?? (await call.forward());
    if (answer === 'silence') return;
    if (answer === 'reset') return void request.socket.destroy();
    const bytes = Buffer.from(answer.body ?? '');
    const headers = { ...answer.headers };
    for (const name of ['connection', 'transfer-encoding']) delete headers[name];
    if (request.method !== 'HEAD') headers['content-length'] = bytes.length;
    call.bytesGiven = bytes.length;
    response.writeHead(answer.status, headers);
    const end = answer.cutAt ?? answer.stallAt;
    if (end === undefined) response.end(bytes);
    else response.write(bytes.subarray(0, end), () => answer.cutAt && request.socket.destroy());
  });
  // Only the client is to close an idle connection.
  server.keepAliveTimeout = 0;
  server.on('connection', (socket) => proxy.sockets.add(socket.on('close', () => proxy.sockets.delete(socket))));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(proxy, {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    named: (name) => proxy.calls.filter((call) => call.name === name),
    stop: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  });
}

export function refusal(status, code, { headers = {}, message = code, extra = '' } = {}) {
  return { status, headers, body: `<Error><Code>${code}</Code><Message>${message}</Message>${extra}</Error>` };
}

function describe({ method, url }) {
  const [path, search] = url.split('?');
  const query = new URLSearchParams(search);
  const key = decodeURIComponent(path.split('/').slice(2).join('/'));
  let name = { GET: key ? 'get' : 'list', HEAD: 'head', PUT: 'put', DELETE: 'delete' }[method];
  if (query.has('uploads')) name = method === 'POST' ? 'create' : 'listUploads';
  if (query.has('uploadId')) name = { GET: 'listParts', PUT: 'part', POST: 'complete', DELETE: 'abort' }[method];
  return { name, key, query };
}

function forward(port, method, { url, headers, body }) {
  return new Promise((resolve) => {
    send({ host: '127.0.0.1', port, method, path: url, headers, agent: false }, (answer) => {
      buffer(answer).then(
        (bytes) => resolve({ status: answer.statusCode, headers: answer.headers, body: bytes }),
        () => resolve('reset'),
      );
    })
      .on('error', () => resolve('reset'))
      .end(body);
  });
}

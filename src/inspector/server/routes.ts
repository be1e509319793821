import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf } from '../../../actors/contracts/errors.ts';
import { type Gate, Refusal } from './gate.ts';

export interface Call {
  readonly query: URLSearchParams;
  /** Set if the request came with it. */
  readonly token: string | undefined;
  readonly response: ServerResponse;
}

export interface Reply {
  readonly status?: number;
  readonly type: string;
  readonly body: string;
  readonly headers?: Readonly<Record<string, string>>;
}

/** One that returns nothing answers by itself. */
export type Route = (call: Call) => Reply | undefined | Promise<Reply>;

/** By method and path, as in `GET /metrics`. */
export type Routes = ReadonlyMap<string, Route>;

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  // The page's URL holds the token.
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

export function json(value: unknown, status = 200): Reply {
  return { status, type: 'application/json', body: JSON.stringify(value) };
}

function routeFor(routes: Routes, method: string, path: string, response: ServerResponse): Route {
  const route = routes.get(`${method === 'HEAD' ? 'GET' : method} ${path}`);
  if (route) return route;
  const allowed = ['GET', 'POST'].find((other) => routes.has(`${other} ${path}`));
  if (!allowed) throw new Refusal(404, 'There is no such page.');
  response.setHeader('allow', allowed);
  throw new Refusal(405, `This takes ${allowed} only.`);
}

export function requestListener(
  routes: Routes,
  gate: Gate,
  token: string,
): (request: IncomingMessage, response: ServerResponse) => void {
  async function replyTo(request: IncomingMessage, response: ServerResponse): Promise<Reply | undefined> {
    try {
      const { method = '', url = '', headers } = request;
      const [, path = '', search] = /^([^?]*)(.*)$/s.exec(url)!;
      const query = new URLSearchParams(search);
      const hasToken = gate.admit(method, query, headers);
      return await routeFor(routes, method, path, response)({ query, response, token: hasToken ? token : undefined });
    } catch (error) {
      const status = error instanceof Refusal ? error.status : 500;
      if (status === 401) response.setHeader('www-authenticate', 'Bearer');
      return { status, type: 'text/plain', body: `${messageOf(error)}\n` };
    }
  }

  return (request, response) => {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    void replyTo(request, response).then((reply) => {
      if (!reply) return;
      if (response.headersSent) return void response.destroy();
      const { status = 200, type, body, headers } = reply;
      response.writeHead(status, { 'content-type': `${type}; charset=utf-8`, ...headers }).end(body);
    });
  };
}

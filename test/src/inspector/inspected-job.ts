import { request } from 'node:http';
import { onTestFinished } from 'vitest';
import { defineSource, from, start } from '../../../dist/src/index.js';
import { serveInspector } from '../../../dist/src/inspector/index.js';
import { gate } from '../../support/gate.ts';

// The built package, since the page is served from there.

export const RECORDS_IN_A_SPLIT = 10;

/**
 * A job whose splits stop halfway until they are let go, with a sink that commits. It takes a checkpoint only when asked
 * to, and a reader that fails stays down for `downMs`.
 */
export function halfwayJob(ids, { downMs = 1, stream = {}, ...options } = {}) {
  const gates = new Map(ids.map((id) => [id, gate()]));
  const committed = new Map();
  const source = defineSource({
    discover: async () => ids.map((id) => ({ id, position: 0, end: RECORDS_IN_A_SPLIT })),
    async *read(split, { signal }) {
      for (let position = split.position; position < split.end; position++) {
        if (position === split.end / 2) {
          await Promise.race([gates.get(split.id).pass(), new Promise((end) => signal.addEventListener('abort', end))]);
        }
        yield {
          records: [`${split.id} ${position}`],
          timestamps: [2e12 + position],
          resume: { ...split, position: position + 1 },
        };
      }
    },
  });
  const sink = {
    createWriter({ epoch, subtaskId, attempt }) {
      const written = [];
      return {
        write: ({ records }) => void written.push(...records),
        prepare: (id) => ({ name: [epoch, subtaskId, attempt, id].join(), records: written.splice(0) }),
      };
    },
    commit: (prepared) => prepared.forEach(({ name, records }) => committed.set(name, records)),
  };
  const running = start(from(source, { name: 'orders', ...stream }).to(sink), {
    name: 'nightly',
    parallelism: 2,
    checkpointInterval: '10m',
    restart: { delay: downMs, maxDelay: downMs },
    ...options,
  });
  onTestFinished(() => running.stop().catch(() => undefined));
  return {
    running,
    letGo: (...some) => (some.length > 0 ? some : ids).forEach((id) => gates.get(id).open()),
    output: () => [...committed.values()].flat().sort(),
    expected: ids.flatMap((id) => Array.from({ length: RECORDS_IN_A_SPLIT }, (_, i) => `${id} ${i}`)).sort(),
  };
}

/** Not `fetch`, which will not send another Host. */
export function send(url, { method = 'GET', headers = {} } = {}) {
  return new Promise((resolve, reject) => {
    const sent = request(url, { method, headers, agent: false }, async (response) => {
      const chunks = await response.setEncoding('utf8').toArray();
      resolve({ status: response.statusCode, headers: response.headers, body: chunks.join('') });
    });
    sent.on('error', reject).end();
  });
}

export async function inspected(running, options) {
  const inspector = await serveInspector(running, options);
  onTestFinished(() => inspector.close());
  const { origin, searchParams } = new URL(inspector.url);
  const token = searchParams.get('token');
  return {
    ...inspector,
    origin,
    token,
    get: (path, headers) => send(origin + path, { headers }),
    post: (path) => send(origin + path, { method: 'POST', headers: { authorization: `Bearer ${token}` } }),
    /** The first frame of a stream, which has the whole history. */
    async frame(query = '') {
      const leaving = new AbortController();
      const response = await fetch(`${origin}/frames${query}`, { signal: leaving.signal });
      let text = '';
      for await (const chunk of response.body.pipeThrough(new TextDecoderStream()))
        if ((text += chunk).includes('\n\n')) break;
      leaving.abort();
      return JSON.parse(text.slice('data: '.length, text.indexOf('\n\n')));
    },
  };
}

export const PATIENTLY = { timeout: 30_000, interval: 20 };

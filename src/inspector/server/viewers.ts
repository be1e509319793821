import type { ServerResponse } from 'node:http';
import type { Frame } from '../frame.ts';
import { Refusal } from './gate.ts';

const MOST_VIEWERS = 16;

export interface FrameSource {
  readonly revision: number;
  frame(seen: number, find: string): Frame;
}

interface Viewer {
  readonly response: ServerResponse;
  readonly find: string;
  seen: number;
}

/** The open pages, each on a stream of server-sent events. */
export class Viewers {
  readonly #viewers = new Set<Viewer>();

  add(response: ServerResponse, find: string, source: FrameSource): void {
    if (this.#viewers.size >= MOST_VIEWERS) throw new Refusal(503, `${MOST_VIEWERS} pages are open already.`);
    const viewer = { response, find, seen: 0 };
    response.writeHead(200, { 'content-type': 'text/event-stream', 'x-accel-buffering': 'no', connection: 'close' });
    if (response.req.method === 'HEAD') return void response.end();
    this.#viewers.add(viewer);
    response.on('close', () => this.#viewers.delete(viewer));
    send(viewer, source);
  }

  /** One that has not taken its last frame is passed over, and later gets all that it missed in one. */
  update(source: FrameSource): void {
    for (const viewer of this.#viewers) if (!viewer.response.writableNeedDrain) send(viewer, source);
  }

  close(source: FrameSource): void {
    for (const viewer of this.#viewers) {
      send(viewer, source);
      viewer.response.end('event: closed\ndata:\n\n');
    }
    this.#viewers.clear();
  }
}

function send(viewer: Viewer, source: FrameSource): void {
  viewer.response.write(`data: ${JSON.stringify(source.frame(viewer.seen, viewer.find))}\n\n`);
  viewer.seen = source.revision;
}

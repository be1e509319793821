import { readFile, stat } from 'node:fs/promises';
import { FatalError } from '../../../actors/contracts/errors.ts';
import { reasonOf } from '../../disk/disk-errors.ts';
import type { ReplaySetup } from '../frame.ts';
import { Refusal } from '../server/gate.ts';
import { type AddressOptions, checkAddress, listen, type Listener } from '../server/listening.ts';
import { pageRoutes } from '../server/page-routes.ts';
import { json, type Route } from '../server/routes.ts';
import { frameAt, replaySetup } from './replay.ts';
import { type Trace, TRACE_FORMAT } from './trace-file.ts';

/** Many times the longest run's. */
const MOST_BYTES = 200e6;
const WAY_OUT = 'Write one with: headwater simulate --seed N --runs 1 --trace FILE';

function unreadable(message: string, cause?: unknown): FatalError {
  return new FatalError(message, { code: 'TRACE_UNREADABLE', cause });
}

async function textOf(path: string): Promise<string> {
  try {
    if ((await stat(path)).size <= MOST_BYTES) return await readFile(path, 'utf8');
  } catch (cause) {
    throw unreadable(`Cannot read ${path}: ${reasonOf(cause)}. Give the file that simulate --trace wrote.`, cause);
  }
  throw unreadable(`${path} is too large to be a trace. ${WAY_OUT}`);
}

async function loadTrace(path: string): Promise<{ trace: Trace; setup: ReplaySetup }> {
  const text = await textOf(path);
  let refusal: string;
  try {
    const trace = JSON.parse(text) as Trace;
    const { format, seed } = trace as { format: unknown; seed: unknown };
    if (!Number.isInteger(format) || !Number.isInteger(seed)) throw new Error('It has no format or no seed.');
    if (format === TRACE_FORMAT) {
      // Played to its end now, so that damage is found here and not halfway through.
      frameAt(trace, trace.moments.length - 1, '');
      return { trace, setup: replaySetup(trace) };
    }
    refusal =
      `${path} is a trace of format ${Number(format)}, and this version reads format ${TRACE_FORMAT}. ` +
      `Write it again with: headwater simulate --seed ${Number(seed)} --runs 1 --trace FILE`;
  } catch (cause) {
    throw unreadable(`${path} is not a simulation's trace, or is damaged. ${WAY_OUT}`, cause);
  }
  throw unreadable(refusal);
}

/** Serves the inspector's page on a simulation's trace. */
export async function serveTrace(path: string, options: AddressOptions): Promise<Listener> {
  checkAddress(options);
  const { trace, setup } = await loadTrace(path);
  const frame: Route = ({ query }) => {
    const step = Number(query.get('step') ?? NaN);
    if (!(step in trace.moments)) throw new Refusal(400, `step must be from 0 to ${trace.moments.length - 1}.`);
    return json(frameAt(trace, step, query.get('find') ?? ''));
  };
  return listen(new Map([...(await pageRoutes(() => setup)), ['GET /frame', frame]]), options);
}

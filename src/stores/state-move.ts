import {
  type DatedCheckpoint,
  decodeCheckpoint,
  encodeCheckpoint,
  type Move,
  stateMoved,
} from '../../actors/serialization/checkpoint-format.ts';
import type { CheckpointStore, StoreSession } from '../../actors/contracts/checkpoint-store.ts';
import { FatalError } from '../../actors/contracts/errors.ts';

export interface Place {
  readonly description: string;
  readonly store: CheckpointStore;
}

interface Held {
  readonly epoch: number;
  readonly checkpoint: DatedCheckpoint | undefined;
  write(checkpoint: DatedCheckpoint, moved: Move | undefined): Promise<void>;
}

async function claim(session: StoreSession, above: number): Promise<Held> {
  const { epoch, latest } = await session.claim(above);
  let revision = latest?.revision ?? 0;
  return {
    epoch,
    checkpoint: latest && decodeCheckpoint(latest.bytes),
    write: (checkpoint, moved) =>
      session.write(epoch, {
        revision: ++revision,
        bytes: encodeCheckpoint({ ...checkpoint, moved }, Date.parse(checkpoint.storedAt)),
      }),
  };
}

export function noStateIn(description: string): FatalError {
  return new FatalError(`There is no state in ${description}. Check the place and the job's name.`, {
    code: 'STATE_NOT_FOUND',
  });
}

/** What the new place holds: nothing that matters, this very state from a move that was cut short, or another. */
function occupantOf(there: DatedCheckpoint | undefined, moving: DatedCheckpoint): 'nothing' | 'itself' | 'another' {
  if (!there) return 'nothing';
  if (there.jobId !== moving.jobId) return there.moved?.hasArrived ? 'nothing' : 'another';
  const isAwaited = !moving.moved || moving.moved.to === there.moved?.to;
  if (there.moved && there.id <= moving.id && isAwaited) return 'nothing';
  return moving.moved && there.id >= moving.id ? 'itself' : 'another';
}

/**
 * The old place refuses to run before the new one can, so a crash leaves at most one that runs, and the same move
 * completes it. The epoch carries on, since sinks tell dead writers by it.
 */
export async function moveState(from: Place, to: Place): Promise<DatedCheckpoint> {
  const sessions: StoreSession[] = [];
  const hold = async ({ store }: Place, above: number): Promise<Held> => {
    sessions.push(await store.open());
    return claim(sessions.at(-1)!, above);
  };
  try {
    const old = await hold(from, 0);
    const { checkpoint } = old;
    if (!checkpoint) throw noStateIn(from.description);
    const { moved } = checkpoint;
    if (moved && (moved.hasArrived || moved.to !== to.description)) throw stateMoved(moved);
    const next = await hold(to, old.epoch);
    const occupant = occupantOf(next.checkpoint, checkpoint);
    if (occupant === 'another') {
      const message = `${to.description} holds a state already, which the move would destroy. Choose another place.`;
      throw new FatalError(message, { code: 'STATE_CONFLICT' });
    }
    const underWay = { to: to.description, hasArrived: false };
    // By this a repeat tells a place that the state left long ago from one that it has reached and left since.
    if (!moved && next.checkpoint) await next.write(checkpoint, underWay);
    if (!moved) await old.write(checkpoint, underWay);
    if (occupant === 'nothing') await next.write(checkpoint, undefined);
    await old.write(checkpoint, { to: to.description, hasArrived: true });
    return checkpoint;
  } finally {
    await Promise.all(sessions.map((session) => session.close()));
  }
}

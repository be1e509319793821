import type { Ending } from '../../../machines/member/protocol.ts';
import { stateDamaged, stateTooNew } from '../../stores/store-errors.ts';

/** Described in docs/cluster.md. A later version must still read this one. */
const FORMAT = 1;
const LINE_END = 0x0a;

/** Who may write, and which checkpoint is the latest. Revision 0 is none. */
export interface Head {
  readonly name: string;
  readonly epoch: number;
  /** The session that claimed the epoch. */
  readonly owner: string;
  readonly revision: number;
  /** The epoch that wrote this revision. It is in its parts' subjects, so that two owners never write the same one. */
  readonly writtenIn: number;
  /** How many parts follow the first, which is in the head's own message. */
  readonly moreParts: number;
  readonly sha256: string;
  readonly ending: Ending | null;
  readonly firstPart: Uint8Array;
}

export function blankHead(name: string, epoch: number): Head {
  const none = { revision: 0, writtenIn: 0, moreParts: 0, sha256: '', firstPart: new Uint8Array() };
  return { name, epoch, owner: '', ending: null, ...none };
}

/** A line of JSON, and then the checkpoint's first bytes. */
export function encodeHead({ firstPart, ...fields }: Head): Buffer {
  return Buffer.concat([Buffer.from(`${JSON.stringify({ format: FORMAT, ...fields })}\n`), firstPart]);
}

export function decodeHead(place: string, message: Uint8Array): Head {
  const lineEnd = message.indexOf(LINE_END);
  let fields: Partial<Head> & { format?: number } = {};
  try {
    fields = { ...(JSON.parse(new TextDecoder().decode(message.subarray(0, lineEnd))) as object) };
  } catch {
    // Refused below, like any other damage.
  }
  const { format = 0, ...head } = fields;
  if (format > FORMAT) throw stateTooNew(place, format, FORMAT);
  if (format !== FORMAT || ![head.epoch, head.revision, head.writtenIn, head.moreParts].every(Number.isSafeInteger)) {
    throw stateDamaged(place, 'has a head that cannot be read');
  }
  return { ...(head as Head), firstPart: message.subarray(lineEnd + 1) };
}

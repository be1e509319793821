import type { StoredCheckpoint } from '../../actors/contracts/checkpoint-store.ts';
import { asBuffer } from '../bytes/buffers.ts';
import { sha256Hex } from '../bytes/sha256.ts';
import { stateDamaged, stateTooNew } from './store-errors.ts';

const FORMAT = 'headwater-checkpoint';
const VERSION = 1;
/** Every later version must begin like this too, or this one would call it damaged. */
const BEGINNING = new RegExp(`^\\{"format":"${FORMAT}","version":(\\d+)`);
const ENDING = '\n}\n';

/** One JSON document, with the checkpoint's bytes as they are between its first line and its last. */
export function encodeCheckpointFile({ revision, bytes }: StoredCheckpoint): Buffer {
  const sha256 = sha256Hex(bytes);
  const firstLine = `{"format":"${FORMAT}","version":${VERSION},"revision":${revision},"sha256":"${sha256}","checkpoint":\n`;
  return Buffer.concat([Buffer.from(firstLine), bytes, Buffer.from(ENDING)]);
}

export function decodeCheckpointFile(path: string, revision: number, contents: Uint8Array): StoredCheckpoint {
  const file = asBuffer(contents);
  const version = Number(BEGINNING.exec(file.toString('latin1', 0, 100))?.[1]);
  if (version > VERSION) throw stateTooNew(path, version, VERSION);
  const checkpoint = { revision, bytes: new Uint8Array(file.subarray(file.indexOf('\n') + 1, -ENDING.length)) };
  // Encoding it again checks every byte, those of the first line too.
  if (!encodeCheckpointFile(checkpoint).equals(file)) throw stateDamaged(path, 'does not match its checksum');
  return checkpoint;
}

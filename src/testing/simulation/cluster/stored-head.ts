import type { Ending } from '../../../../machines/member/protocol.ts';
import type { Names } from '../../../cluster/nats/names.ts';
import type { SimulatedServer } from './server.ts';

/** The line of JSON that begins the state's head. */
export interface HeadLine {
  readonly epoch: number;
  readonly revision: number;
  readonly writtenIn: number;
  readonly moreParts: number;
  readonly ending: Ending | null;
}

export const NO_HEAD: HeadLine = { epoch: 0, revision: 0, writtenIn: 0, moreParts: 0, ending: null };

export function headLineIn(data: Uint8Array): HeadLine {
  return JSON.parse(new TextDecoder().decode(data.subarray(0, data.indexOf(0x0a)))) as HeadLine;
}

/** The checkpoint that a head names, read as docs/cluster.md describes it. */
export function checkpointNamedBy(head: Uint8Array, server: SimulatedServer, names: Names): Uint8Array {
  const { writtenIn, revision, moreParts } = headLineIn(head);
  const parts = Array.from({ length: moreParts }, (_, index) => {
    return server.last(names.stateStream, names.subject('state', 'part', writtenIn, revision, index))!.data;
  });
  return Buffer.concat([head.subarray(head.indexOf(0x0a) + 1), ...parts]);
}
